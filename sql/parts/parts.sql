{# Expressions that the parts' queries share. #}

{# Each change of a claim, with the columns that say whose it is. A cumulative row restates its claim, so its latest counts. #}
{% macro labelled(columns, peril, transactions) %}
select
    changes.*,
{% for column in columns %}
    lower({% if column == peril %}changes.peril{% else %}claim_rows.{{ column | name }}{% endif %}) as {{ column | name }},
{% endfor %}
from claim_changes as changes
{% if columns | reject("eq", peril) | list %}
join claims using (claim_key)
join claim_rows on claim_rows.row_id = {% if transactions %}changes{% else %}claims{% endif %}.row_id
{% endif %}
{% endmacro %}

{% macro matches(rows) %}
coalesce(true{% for column, values in rows.items() %} and list_contains({{ values }}, {{ column | name }}){% endfor %}, false)
{%- endmacro %}

{% macro is_of(part) %}
({{ matches(part.rows) | sql }}{% for rows in part.but %} and not {{ matches(rows) | sql }}{% endfor %})
{%- endmacro %}
