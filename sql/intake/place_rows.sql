-- Turns those numbers into each row's id, file and line, and into an id for a file that has none.
alter table {{ table | name }} alter row_id type bigint
using source_line + case {% for file in files %} when source_line < {{ file.end }} then {{ file.shift }} {% endfor %} end;
{% if files | length > 1 %}
alter table {{ table | name }} alter source_line type bigint using row_id % (1::bigint << 40);
{% endif %}
{% if is_unnamed %}
alter table {{ table | name }} alter source_file type varchar using {{ files | map(attribute="name") | list }}[(row_id >> 40) + 1];
{% endif %}
{% if made_id %}
alter table {{ table | name }} alter {{ made_id | name }} type varchar using source_file || ':' || source_line;
{% endif %}
