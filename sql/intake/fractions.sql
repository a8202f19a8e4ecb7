-- Whether each column of numbers shows its decimal mark. Where none does, 1.234 would be in doubt.
select
    null as "no column",
{% for r in readers %}
    bool_or(is_simple_number({{ r.text | name }}, {{ r.decimal or "." }}) and contains({{ r.text | name }}, {{ r.decimal or "." }}))
        as {{ r.column | name }},
{% endfor %}
from {{ table | name }}
group by ()
