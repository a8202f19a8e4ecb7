-- The commonest texts in a column of the filter, and whether it keeps each.
{% from "intake/parts.sql" import in_filter %}
select text, {{ in_filter({"text": values}) | sql }} as is_kept
from (select coalesce({{ column | name }}, '') as text from {{ table | name }} group by text order by count(*) desc limit 1000)
