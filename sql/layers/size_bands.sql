-- The book's losses by the level of their policy and by band of size, each brought to the new rates' level by its
-- year's factor. `below` is added to make it ground-up, and it is cut off at `most`: the level's deductible and limit.
with levels as (select unnest({{ levels }}, recursive := true)),

years as (select unnest({{ years }}, recursive := true)),

losses as (
    select
        {{ column | name }}::varchar as level,
        year,
        stable_sum(claim_losses.incurred - if({{ alae_is_outside }}, claim_losses.alae, 0)) as amount,
        stable_sum(if({{ alae_is_outside }}, claim_losses.alae, 0)) as alae
    from claim_losses
    join claims using (claim_key)
    where not is_catastrophe and exposure > 0
    group by level, year, loss
),

sized as (
    select
        level,
        year,
        amount > most * 1.01 as is_above_limit,
        -- A loss at its limit may have been any size, so falling costs do not bring it down.
        if(amount >= most, most * greatest(factor, 1), (amount + below) * factor) as size,
        alae * factor as alae
    from losses
    join levels using (level)
    join years using (year)
    where amount > 0.004 or alae > 0.004
)

select
    level,
    year,
    len(list_filter({{ edges }}, lambda edge: edge < size)) as band,
    count(*) as claims,
    count(*) filter (is_above_limit) as above_limit,
    stable_sum(greatest(size, 0)) as loss,
    stable_sum(alae) as alae
from sized
group by all
order by all
