{# An expectation's row condition. Its joints and operators are Ratewright's own words. #}
{% macro holds(condition) %}
    {% if not condition %}
true
    {% elif "conditions" in condition %}
({% for part in condition.conditions %}{{ holds(part) | sql }}{% if not loop.last %} {{ condition.joint | sql }} {% endif %}{% endfor %})
    {% elif "parameters" in condition %}
{# As in pandas, a blank differs from every value. #}
coalesce(
    {{ condition.column | name }} {{ condition.operator | sql }}
        ({% for value in condition.parameters %}{{ value }}{% if not loop.last %}, {% endif %}{% endfor %}),
    {{ condition.operator in ("<>", "not in") }}
)
    {% else %}
{{ condition.column | name }} {{ condition.operator | sql }}
    {% endif %}
{% endmacro %}

{% macro place() %}source_file || ', line ' || source_line{% endmacro %}
