-- Where every row that was read went, in rows and in exact money.
with removed as (
    select row_id, bool_or(rule = 'filtered_out') as is_filtered
    from {{ flags | name }}
    where list_contains({{ removing }}, rule)
    group by row_id
)

select
    case
        when not in_filter or is_filtered then 'filtered_out'
        when not is_filtered then 'quarantined'
        when known_from > {{ valuation }} then 'after_valuation'
        else 'used'
    end as outcome,
    count(*) as rows,
    coalesce(sum(amount::decimal(18, 4)), 0) as amount,
    coalesce(sum(abs(amount)::decimal(18, 4)), 0) as gross_amount
from {{ rows | name }}
left join removed using (row_id)
group by outcome
