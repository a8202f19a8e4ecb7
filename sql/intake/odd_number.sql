-- A cell that is more than plain digits and a point, if the column has one.
select {{ column | name }} as text from {{ table | name }} where not is_plain_number({{ column | name }}) limit 1
