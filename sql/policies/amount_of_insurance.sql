-- The sum insured of one unit of exposure, over a period. Null if some policy has none.
with shares as (
    select
        sum_insured,
        exposure,
        term_years(effective_date, expiration_date) as years,
        (least(expiration_date, {{ last }} + 1) - greatest(effective_date, {{ first }})) / (expiration_date - effective_date) as share
    from policies
    where share > 0 and exposure > 0
)

select if(count(sum_insured) = count(*), stable_sum(sum_insured * years * share) / nullif(stable_sum(exposure * share), 0), null) as amount
from shares
