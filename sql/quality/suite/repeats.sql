-- The rows whose values in these columns are also those of another row.
{% from "quality/suite/parts.sql" import holds, place %}
with groups as (
    select
        concat_ws(', ', {% for column in columns %}{{ column | name }}, {% endfor %}null) as shown,
        0 {% for column in columns %} + ({{ column | name }} is null)::integer{% endfor %}

            >= {{ {"all_values_are_missing": columns | length, "any_value_is_missing": 1}.get(ignored, 1000) }} as is_ignored,
        count(*) as copies,
        min(row_id) as first_row
    from suite_rows
    where {{ holds(condition) | sql }}
    group by {% for column in columns %}{{ column | name }}, {% endfor %}

),

counts as (
    select
        coalesce(sum(copies), 0)::bigint as rows,
        coalesce(sum(copies) filter (is_ignored), 0)::bigint as missing,
        coalesce(sum(copies) filter (copies > 1 and not is_ignored), 0)::bigint as unexpected,
        coalesce(arg_min(shown, first_row, 20) filter (copies > 1 and not is_ignored), []) as "values",
        min(first_row) filter (copies > 1 and not is_ignored) as first_row
    from groups
)

select counts.* exclude (first_row), {{ place() | sql }} as first_line
from counts
left join suite_rows on row_id = first_row
