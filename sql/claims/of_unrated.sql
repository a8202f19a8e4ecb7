-- The claims of policies that are left out of the relativities.
select claim_key
from policies
semi join unrated_policies using (policy_id)
join claim_matches on policies.row_id = policy_row_id
