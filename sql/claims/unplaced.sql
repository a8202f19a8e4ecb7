-- Claims that could be of several rows of their policy, which differ in their rating factors.
{% from "claims/parts.sql" import covers, same_risk %}
with claims as materialized (
    select latest_claims.*, chosen
    from (
        select claim_key, policies as chosen
        from policies
        join (from claim_matches where rows > 1) on policies.row_id = policy_row_id
    )
    join latest_claims using (claim_key)
)

select distinct claim_key
from policies
join claims on policies.policy_id = chosen.policy_id
where in_force and {{ covers("policies", by_year) | sql }} and {{ same_risk("policies", risks) | sql }}
    and policies.effective_date < chosen.expiration_date and chosen.effective_date < policies.expiration_date
    and (false {% for column in factors %} or policies.{{ column | name }} <> chosen.{{ column | name }} {% endfor %})
