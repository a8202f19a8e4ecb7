-- The filing's own rows of an extract, in the columns that a suite names. NA and the like are blanks, as in pandas.
select
    row_id,
    source_file,
    source_line,
{% for column in columns %}
    {% if column.startswith("text") %}
    if({{ column | name }} in ('NA', 'N/A', 'n/a', '#N/A', 'NULL', 'null', 'NaN', 'nan', 'None'), null, {{ column | name }})
    {% else %}
    {{ column | name }}
    {% endif %}
        as {{ column | name }},
{% endfor %}
from suite_cells
where row_id in (select row_id from {{ rows | name }} where in_filter)
