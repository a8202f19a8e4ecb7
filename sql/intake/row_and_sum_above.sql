-- One row's amount beside the sum of the rows above it in its file, and whether it has its keys.
select
    any_value({{ amount | name }}) filter (source_line = {{ line }}) as amount,
    coalesce(bool_and(true {% for key in keys %} and {{ key | name }} is not null {% endfor %})
        filter (source_line = {{ line }}), false) as has_keys,
    stable_sum(case when source_line < {{ line }} then {{ amount | name }} end) as sum_above,
    count(*) filter (source_line < {{ line }}) as rows_above
from {{ table | name }}
