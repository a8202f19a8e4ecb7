-- What was paid on the accepted claims in each calendar year, and how their case reserves moved.
-- Payments include ALAE and are net of recoveries.
select
    year(valuation_date) as year,
    stable_sum(paid) as paid_loss,
    stable_sum(paid + case_reserve) as incurred_loss,
    stable_sum(alae) as dcce
from claim_changes
semi join claims using (claim_key)
group by all
order by all
