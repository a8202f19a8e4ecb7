-- A claim that found no policy row of its coverage may be on a risk that was in force for another.
{% from "claims/parts.sql" import covers, same_risk %}
update claim_matches
set
    rule = if(is_in_force, 'coverage_lacking', replace(rule, 'no_policy', 'loss_outside_term')),
    policy_row_id = if(is_in_force, null, policy_row_id)
from (
    select claim_key, bool_or({{ covers("others", by_year) | sql }} and {{ same_risk("others", risks) | sql }}) as is_in_force
    from all_policy_rows as others
    join (
        from latest_claims
        semi join (from claim_matches where rule in ('no_policy', 'loss_outside_term', 'no_risk')) using (claim_key)
    ) as claims on others.policy_id = claims.policy_id
    where in_filter
    group by claim_key
) as known
where known.claim_key = claim_matches.claim_key
