-- The claims with their policy's group.
select claims.*, review_group
from claims
join grouped_policies on grouped_policies.row_id = policy_row_id
