-- The rows with a cell that is filled in, but is no number, whole number or date.
{% from "quality/suite/parts.sql" import holds, place %}
with tested as (
    select
        *,
        {{ texts[0] | name }} as shown,
        false
    {% for column in columns %}
            or {{ texts[loop.index0] | name }} is not null
                and ({{ column | name }} is null{% if whole %} or {{ column | name }} % 1 <> 0{% endif %})
    {% endfor %}
            as is_unexpected
    from suite_rows
    where {{ holds(condition) | sql }}
)

select
    count(*) as rows,
    count(*) filter (shown is null) as missing,
    count(*) filter (is_unexpected) as unexpected,
    coalesce(arg_min(shown, row_id, 20) filter (is_unexpected), []) as "values",
    arg_min({{ place() | sql }}, row_id) filter (is_unexpected) as first_line
from tested
