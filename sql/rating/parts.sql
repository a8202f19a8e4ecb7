{# Expressions that the rating queries share. #}

{# The product of the rate changes since a row was written. `changes` are oldest first. #}
{% macro to_current_level(changes) %}
{% set later = namespace(factor=1.0, from_each=[]) %}
{% for day, change in changes | reverse %}
    {% set later.factor = later.factor * (1 + change) %}
    {% set later.from_each = [(day, later.factor)] + later.from_each %}
{% endfor %}
{% if changes %}
case {% for day, factor in later.from_each %} when written_date < {{ day }} then {{ factor }} {% endfor %} else 1 end
{% else %}
1
{% endif %}
{% endmacro %}
