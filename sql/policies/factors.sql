{# How a rating factor's level comes from the columns that were read for it. #}

{% macro switched_on(factor) %}
list_filter(
    [{% for column, level in factor.switches.items() %}if({{ column | name }} = 1, {{ level }}, null), {% endfor %}],
    lambda level: level is not null
)
{% endmacro %}

{% macro level(factor) %}
    {% if factor.switches %}
{{ switched_on(factor) | sql }}[1]
    {% elif factor.bands %}
case
        {% for start, label in factor.bands %}
    when {{ factor.column | name }} < {{ start }} then {{ label }}
        {% endfor %}
    when {{ factor.column | name }} is not null then {{ factor.top_band }}
end
    {% else %}
{{ factor.column | name }}
    {% endif %}
{% endmacro %}
