-- The different texts in a column, each with the first line that has it.
{% from "intake/parts.sql" import in_filter, day_part %}
select
{% if time_of_day %}
    {{ day_part(column, time_of_day) | sql }} as text,
{% else %}
    {{ column | name }} as text,
{% endif %}
    min(coalesce(source_line, rowid + {{ first_line }})) as line
from {{ table | name }}
where {{ column | name }} is not null and {{ in_filter(filters) | sql }}
group by 1
limit {{ most + 1 }}
