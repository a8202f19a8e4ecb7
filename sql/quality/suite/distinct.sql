-- A column's distinct values, or its most common ones: first those that are wanted, and then a few others.
{% from "quality/suite/parts.sql" import holds %}
select {{ columns[0] | name }} as value
from suite_rows
where {{ columns[0] | name }} is not null and {{ holds(condition) | sql }}
group by value
{% if modes %}
qualify count(*) = max(count(*)) over ()
{% endif %}
order by list_contains({{ wanted }}, value) desc, value
limit {{ most }}
