-- The rows of claims whose risk is not known: it is one of several classes, or may be outside the filter.
{% from "claims/parts.sql" import covers, same_risk %}
select distinct row_id, 'risk_unknown' as rule from usable_claim_rows semi join unplaced_claims using (claim_key)
{% if filtered %}
union all
select distinct row_id, 'risk_may_be_filtered'
from usable_claim_rows
where claim_key in (
    select claim_key
    from policy_rows
    join (
        select * from latest_claims semi join (from claim_matches where policy_row_id is not null) using (claim_key)
    ) as claims on policy_rows.policy_id = claims.policy_id
    where not in_filter and {{ covers("policy_rows", by_year) | sql }} and {{ same_risk("policy_rows", risks) | sql }}
)
{% endif %}
