-- The values that say whose a row is, with how many rows have each.
select
    [{% for column in columns %}{{ column | name }}, {% endfor %}]::varchar[] as labels,
    rows,
    amount
from (
    select {% for column in columns %}{{ column | name }}, {% endfor %}count(*) as rows, stable_sum(amount) as amount
    from {{ table | name }}
    where in_filter and defect is null
    group by all
)
order by labels
