-- Policies in force on a day, by level of each factor.
select factor, level, count(*) as rows
from (
    select
        unnest({{ factors.keys() | list }}) as factor,
        unnest([{% for column in factors.values() %}{{ column | name }}, {% endfor %}]) as level
    from policies
    where in_force and effective_date <= {{ day }} and expiration_date > {{ day }}
)
group by all
order by all
