-- Rows for profiling: all of a small file, or a fixed share of a large one.
select {% for column in columns %}trimmed({{ column | name }}) as {{ column | name }}, {% endfor %}
from {{ table | name }}
where defect is null and row_hash % {{ one_in }} = 0
order by rowid
