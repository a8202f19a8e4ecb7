-- A small table of the prior quarter's published warehouse.
select * from prior.{{ schema | name }}.{{ table | name }}
