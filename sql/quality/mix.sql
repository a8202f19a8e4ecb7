-- Policies in force on a day, by level of each factor.
select factor, level, sum(rows)::bigint as rows
from (
    select
        unnest({{ factors.keys() | list }}) as factor,
        unnest([{% for column in factors.values() %}{{ column | name }}, {% endfor %}]) as level,
        rows
    from (
        select {% for column in factors.values() %}{{ column | name }}, {% endfor %}count(*) as rows
        from policies
        where in_force and effective_date <= {{ day }} and expiration_date > {{ day }}
        group by all
    )
)
group by all
order by all
