-- The claim rows that no rule has removed so far, each with the key of its claim.
{% from "quality/parts.sql" import in_scope, not_flagged %}
select
    claim_rows.*,
    shared.claim_id is not null as has_shared_id,
    if(has_shared_id, claim_rows.claim_id || ' on ' || coalesce(policy_id, ''), claim_rows.claim_id) as claim_key
from claim_rows
left join shared_claim_ids as shared on shared.claim_id = claim_rows.claim_id
where {{ in_scope(valuation) | sql }} and {{ not_flagged("claim_flags", removing) | sql }}
