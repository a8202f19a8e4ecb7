{# Expressions that the rating queries share. #}

{# The product of the rate changes since a row was written. A change `in_force` is in its premium for the days since.
   Both lists are oldest first. #}
{% macro to_current_level(changes, in_force) %}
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
{% if in_force %}
{% set level = namespace(now=1.0) %}
/ (1
    {% for day, change in in_force %}
    + {{ level.now * change }} * least(greatest((expiration_date - {{ day }}) / (expiration_date - effective_date), 0), 1)
        {% set level.now = level.now * (1 + change) %}
    {% endfor %}
) * {{ level.now }}
{% endif %}
{% endmacro %}
