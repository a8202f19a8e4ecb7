-- One scope's rows in force, with their premiums under both manuals.
select policy, {% for level, column in levels.items() %}{{ level | name }} as {{ column | name }}, {% endfor %}coalesce(current, 0) as current,
    coalesce(uncapped, 0) as uncapped, coalesce(proposed, 0) as proposed
from rated_book
left join proposed_book using (row_id)
where scope = {{ scope }}
order by row_id
