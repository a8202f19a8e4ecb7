-- The value at one place of a column in order. A sort can spill to disk, which quantile() cannot.
{% from "quality/suite/parts.sql" import holds %}
with ranked as (
    select {{ columns[0] | name }} as value, row_number() over (order by {{ columns[0] | name }}) - 1 as place
    from suite_rows
    where {{ columns[0] | name }} is not null and {{ holds(condition) | sql }}
)

select any_value(value) as value from ranked where place = {{ place }}
