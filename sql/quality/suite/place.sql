-- The file and line of a row.
{% from "quality/suite/parts.sql" import place %}
select {{ place() | sql }} as place from suite_rows where row_id = {{ row }}
