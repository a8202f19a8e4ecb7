-- What a column's cells show of its decimal mark and currency.
with cells as (
    select coalesce(source_line, rowid + {{ first_line }}) as line, {{ column | name }} as text
    from {{ table | name }}
{% if plain %}
    where contains(text, '.')
    -- Among plain numbers, a few that show the point to be the decimal mark settle it.
    limit 100000
{% endif %}
),

digits as materialized (
    select line, text, unsigned(bare_number(text)) as number from cells
)

select
    case
        when not regexp_matches(number, '[.,]') then 'none'
        when fits_point(number) and fits_comma(number) then 'either'
        when fits_point(number) then '.'
        when fits_comma(number) then ','
        else 'none'
    end as mark,
    regexp_extract(text, currency_pattern()) as currency,
    count(*) as cells,
    min(line) as line,
    arg_min(text, line) as example
from digits
where regexp_matches(number, '^[0-9.,]+$')
group by all
order by line
