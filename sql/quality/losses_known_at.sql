-- Incurred losses at the prior quarter's end: as that run saw them, and as this extract has them.
-- An extract may drop its oldest years.
select
    (select stable_sum(incurred) from prior.{{ schema | name }}.claims where loss_date >= (select min(loss_date) from claim_rows)) as "then",
    stable_sum(claim_changes.paid + case_reserve) as now
from claim_changes semi join claims using (claim_key)
where valuation_date <= {{ day }}
