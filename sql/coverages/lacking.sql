-- A claim that found no policy row of its coverage, on a risk that was in force for another.
{% from "claims/parts.sql" import covers, same_risk %}
update claim_matches
set rule = 'coverage_lacking', policy_row_id = null
where claim_key in (
    select claim_key
    from all_policy_rows as others
    join (
        from latest_claims
        semi join (from claim_matches where rule in ('no_policy', 'loss_outside_term', 'no_risk')) using (claim_key)
    ) as claims on others.policy_id = claims.policy_id
    where in_filter and {{ covers("others", by_year) | sql }} and {{ same_risk("others", risks) | sql }}
)
