{# Expressions that the intake queries share. #}

{% macro in_filter(filters) %}
(true
{%- for column, values in filters.items() %}
 and list_contains({{ values }}, lower(nfc_normalize(coalesce(trimmed({{ column | name }}), ''))).regexp_replace('^([0-9]+)\.0+$', '\1'))
{%- endfor %})
{%- endmacro %}

{% macro day_part(column, time_of_day) %}
case when strlen({{ column | name }}) > 10 then regexp_replace(trimmed({{ column | name }}), {{ time_of_day }}, '') else {{ column | name }} end
{%- endmacro %}
