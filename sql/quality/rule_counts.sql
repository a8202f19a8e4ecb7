-- How many rows break each rule, with the first few.
select
    rule,
    count(*) as rows,
    sum(amount::decimal(18, 4))::double as amount,
    min_by(source_file || ', line ' || source_line || coalesce(
        ' (' || case rule when 'malformed_row' then defect when 'unreadable_value' then unreadable end || ')', ''
    ), row_id, 3) as places
from {{ flags | name }}
join {{ rows | name }} using (row_id)
group by rule
