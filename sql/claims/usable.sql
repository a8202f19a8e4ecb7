-- The claim rows that no rule has removed so far, each with the key of its claim.
{% from "quality/parts.sql" import in_scope, not_flagged %}
with keyed as (
{% if has_shared_ids %}
    select
        claim_rows.*,
        shared.claim_id is not null as has_shared_id,
        if(has_shared_id, claim_rows.claim_id || ' on ' || coalesce(policy_id, ''), claim_rows.claim_id) as spelled
    from claim_rows
    left join shared_claim_ids as shared on shared.claim_id = claim_rows.claim_id
{% else %}
    select *, false as has_shared_id, claim_id as spelled
    from claim_rows
{% endif %}
    where {{ in_scope(valuation) | sql }} and {{ not_flagged("claim_flags", removing) | sql }}
)

{% if has_aliases %}
select keyed.*, coalesce(claim_key, spelled) as claim_key from keyed left join claim_aliases using (spelled)
{% else %}
select *, spelled as claim_key from keyed
{% endif %}
