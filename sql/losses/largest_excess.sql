-- The loss that is furthest above its cap, if any is above it.
with largest as (
    select any_value(year) as year, stable_sum(incurred - capped) as excess, arg_max(claim_key, (incurred, claim_key)) as claim_key
    from claim_losses
    where not is_catastrophe and incurred > capped
    group by loss
    order by excess desc, claim_key
    limit 1
)

select year, excess, source_file || ', line ' || source_line as place
from largest
join claims using (claim_key)
