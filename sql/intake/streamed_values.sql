-- As filter_values.sql, from the texts that known_rows.sql left in `source_file`.
{% from "intake/parts.sql" import compared %}
with spellings as (
    select split_part(source_file, chr(0), {{ place }}) as text, count(*) as rows
    from {{ table | name }}
    where source_file is not null
    group by source_file
)

select {{ compared("text") | sql }} as value, sum(rows)::bigint as rows from spellings group by value
