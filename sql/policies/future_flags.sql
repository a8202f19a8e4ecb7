-- Policy rows that are dated years after all the others, and so would never be used.
with days as (
    select known_from, known_from - lag(known_from, 1, {{ valuation }}) over (order by known_from) as gap
    from (select distinct known_from from policy_rows where known_from > {{ valuation }})
)

select row_id, 'date_beyond_extract' as rule
from policy_rows
where in_filter and known_from > {{ valuation }}
    and known_from >= (select min(known_from) from days where gap > 3 * 366 + 31)
