-- The values of a filter's column as they are compared, each with its rows of data. Blank is ''.
{% from "intake/parts.sql" import compared %}
with spellings as (
    select {{ column | name }} as text, count(*) as rows
    from {{ table | name }}
    where defect is null and {{ filled | name }} between '!' and '~'
        and coalesce(coalesce(source_line, rowid + {{ first_line }}) < {{ foot }}, true)
    group by text
)

select {{ compared("text") | sql }} as value, sum(rows)::bigint as rows from spellings group by value
