-- Some of a suite's rows.
{% from "quality/suite/parts.sql" import holds %}
select row_id, {% for column in columns %}{{ column | name }}, {% endfor %}

from suite_rows
where rowid >= {{ start }} and rowid < {{ start + size }} and {{ holds(condition) | sql }}
order by row_id
