-- Columns of a manual's table as numbers, each by its decimal mark. A cell that is none is null.
select
{% for column, mark in marks.items() %}
    read_number(bare_number(without_per_cent({{ column | name }})), {{ mark }})
        / if(contains({{ column | name }}, '%'), 100, 1) as {{ column | name }},
{% endfor %}
from cells
order by rowid
