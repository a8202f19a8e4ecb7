-- Every level of a factor that an accepted policy has.
select distinct {{ column | name }} as level from policies order by all
