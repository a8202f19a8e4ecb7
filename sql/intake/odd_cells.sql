-- The text of the rows that known_rows.sql could not type.
select
    source_line,
    row_hash,
{% for text in texts %}
    nullif(split_part(defect, chr(0), {{ loop.index }}), '') as {{ text | name }},
{% endfor %}
from {{ table | name }}
where defect is not null and row_id >> 40 = {{ file }}
