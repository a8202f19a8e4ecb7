-- Claims that still hold a reserve, yet are missing from the latest valuation.
select count(*) as claims, min(claim_key, 3) as examples
from claims
where incurred - paid > 0.005 and claim_key not in (
    select claim_id from claim_rows where valuation_date between {{ since }} and {{ valuation }} and claim_id is not null
    union all
    select claim_key from claim_changes where valuation_date >= {{ since }}
)
