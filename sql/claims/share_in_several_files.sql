-- The share of claims that stand in more than one file.
select avg((files > 1)::integer) as share
from (
    select count(distinct source_file) as files
    from {{ table | name }}
    group by {% for key in keys %}{{ key | name }}, {% endfor %}
)
