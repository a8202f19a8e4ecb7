-- Claims other than catastrophes, by year and area, and by the weather that their peril or description names.
with named as (
    select
        year,
        coalesce(trimmed(area), '') as area,
        regexp_extract(lower(concat_ws(' ', peril, description)), 'flood|water|hail|tornado|wind(?:[^o]|$)|storm|snow|freez|frozen') as word,
        claims.policy_id,
        claim_losses.incurred
    from claim_losses
    join claims using (claim_key)
    join claim_rows using (row_id)
    where not is_catastrophe
)

select
    year,
    area,
    case when word in ('freez', 'frozen') then 'freeze' when starts_with(word, 'wind') then 'wind' else word end as weather,
    count(*) as claims,
    count(distinct policy_id) as policies,
    stable_sum(incurred) as incurred,
    max(incurred) as largest
from named
group by all
order by all
