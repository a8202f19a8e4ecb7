-- One date column's range.
select count(*) - count({{ column | name }}) as blank, min({{ column | name }}) as min, max({{ column | name }}) as max
from {{ table | name }}
