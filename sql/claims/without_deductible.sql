-- The claims that are used, and whose deductible is blank or negative.
select count(*) as claims, min_by(place, row_id) as place
from claim_deductibles
where not is_removed and not coalesce(deductible >= 0, false)
