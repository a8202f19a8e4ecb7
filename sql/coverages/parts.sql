{# Expressions that the coverages' queries share. #}

{# `rows` has each column with its values, as the file spells them. #}
{% macro is_among(rows) %}
(true
{%- for column, values in rows.items() %}
 and {% if values %}{{ column | name }} in ({% for value in values %}{{ value }}, {% endfor %}){% else %}false{% endif %}
{%- endfor %})
{%- endmacro %}

{% macro premium_of(columns) %}
{% if columns %}({% for column in columns %}coalesce({{ column | name }}, 0) + {% endfor %}0::double){% else %}premium{% endif %}
{%- endmacro %}

{% macro is_of_any(members) %}
coalesce({% for rows in members %}{{ is_among(rows) | sql }} or {% endfor %}false, false)
{%- endmacro %}

{% macro is_blank(columns) %}
({% for column in columns %}{{ column | name }} is null and {% endfor %}{{ columns | length > 0 }})
{%- endmacro %}
