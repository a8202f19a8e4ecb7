-- The same of claims that stand on their policy's row.
select
    claim_key,
    policies.row_id as policy_row_id,
    1 as rows,
    if(policies.row_id is null, 'policy_quarantined', null) as rule
from policies
right join latest_claims on latest_claims.row_id = policies.row_id
