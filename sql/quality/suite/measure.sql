-- One figure of a column, by the name that it has in its expectation.
{% from "quality/suite/parts.sql" import holds %}
{% set column = (columns[0] if columns else "row_id") | name %}
select
{% if measure == "row_count" %}
    count(*)
{% elif measure == "filled" %}
    count({{ column }})
{% elif measure == "unique_value_count" %}
    count(distinct {{ column }})
{% elif measure == "proportion_of_unique_values" %}
    count(distinct {{ column }}) / greatest(count({{ column }}), 1)
{% elif measure == "proportion_of_non_null_values" %}
    count({{ column }}) / greatest(count(*), 1)
{% elif measure == "sum" %}
    stable_sum({{ column }})
{% elif measure == "mean" %}
    stable_sum({{ column }}) / nullif(count({{ column }}), 0)
{% else %}
    {{ {"min": "min", "max": "max", "stdev": "stddev_samp"}[measure] | sql }}({{ column }})
{% endif %}
        as value
from suite_rows
where {{ holds(condition) | sql }}
