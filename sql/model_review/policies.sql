-- The policies with their group.
select policies.*, coalesce(review_group, '(other)') as review_group
from policies
left join review_groups on {{ column | name }} is not distinct from value
