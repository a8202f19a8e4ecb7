-- How many rows break each rule, with the first few. Of cumulative rows, a claim's money counts once.
{% from "quality/parts.sql" import is_last_listing %}
with broken as (
    select *, {% if cumulative %}{{ is_last_listing("rule,") | sql }}{% else %}true{% endif %} as counts
    from {{ flags | name }}
    join {{ rows | name }} using (row_id)
    where rule <> 'filtered_out'
)

select
    rule,
    count(*) as rows,
    (sum(amount::decimal(18, 4)) filter (counts))::double as amount,
    min_by(source_file || ', line ' || source_line || coalesce(
        ' (' || case rule when 'malformed_row' then defect when 'unreadable_value' then unreadable end || ')', ''
    ), row_id, 3) as places
from broken
group by rule
