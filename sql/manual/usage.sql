-- What one step of the manual gives each level of its factor, and from which cell of a table.
select
    scope,
    {{ level | name }} as level,
    {{ (name ~ "_cell") | name }} as cell,
    stable_sum(exposure * share) as weight,
    stable_sum(exposure * share * {{ name | name }}) / weight as value,
    stable_sum(exposure * share * {{ (name ~ "_on") | name }}) / weight as point
from history
join priced using (row_id)
where exposure > 0 and {{ level | name }} is not null and {{ name | name }} is not null
group by all
order by all
