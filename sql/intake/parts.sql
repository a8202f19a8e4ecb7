{# Expressions that the intake queries share. #}

{% macro compared(column) %}
lower(nfc_normalize(coalesce(trimmed({{ column | name }}), ''))).regexp_replace('^([0-9]+)\.0+$', '\1')
{%- endmacro %}

{% macro in_filter(filters) %}
(true
{%- for column, values in filters.items() %}
 and list_contains({{ values }}, {{ compared(column) | sql }})
{%- endfor %})
{%- endmacro %}

{# DuckDB skips the stretches of a sorted table that `in` rules out, but not those that list_contains does. #}
{% macro among(column, values) %}
({{ column | name }} in ({% for value in values %}{{ value }}, {% endfor %}))
{%- endmacro %}

{% macro day_part(column, time_of_day) %}
case when strlen({{ column | name }}) > 10 then regexp_replace(trimmed({{ column | name }}), {{ time_of_day }}, '') else {{ column | name }} end
{%- endmacro %}

{% macro id_of(column) %}
case
    when is_plain_id({{ column | name }}) then {{ column | name }}
    when not is_mangled_id({{ column | name }}) then read_id({{ column | name }})
end
{%- endmacro %}
