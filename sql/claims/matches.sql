-- The policy row in force at each claim's loss date, or why there is none. `rows` is how many of the policy's
-- rows the claim could be of. The larger side of each join is on the left.
{% from "claims/parts.sql" import covers, loosely, same_risk %}
{# Of several rows, that of the claim's risk, which covers the loss date and started last, then the first in the file. #}
{% set best %}
arg_min(policies.row_id, (
    {% if risks %}not (in_force and {{ covers("policies", by_year) | sql }}), not {{ same_risk("policies", risks) | sql }},{% endif %}
    not (claims.loss_date >= policies.effective_date and claims.loss_date < policies.expiration_date),
    claims.loss_date - policies.effective_date, policies.row_id
))
{% endset %}
with exact as materialized (
    select claim_key, {{ best | sql }} as policy_row_id, count(*) filter ({{ same_risk("policies", risks) | sql }}) as rows
    from policies
    join latest_claims as claims on policies.policy_id = claims.policy_id and in_force and {{ covers("policies", by_year) | sql }}
    group by claim_key
),

left_over as materialized (
    select * from latest_claims anti join exact using (claim_key)
),

loose as materialized (
    select
        claim_key,
        {{ best | sql }} as policy_row_id,
        count(*) filter (in_force and {{ covers("policies", by_year) | sql }} and {{ same_risk("policies", risks) | sql }}) as rows
    from policies
    join left_over as claims on {{ loosely("policies.policy_id") | sql }} = {{ loosely("claims.policy_id") | sql }}
    group by claim_key
    having count(distinct policies.policy_id) = 1 and not bool_or(policies.policy_id = claims.policy_id)
        and bool_or(in_force and {{ covers("policies", by_year) | sql }})
),

matched as (
    select claim_key, policy_row_id, rows, null as rule from exact
    union all
    select claim_key, policy_row_id, rows, 'policy_id_respelled' from loose
),

doubtful as materialized (
    select * from left_over anti join loose using (claim_key)
{% if risks %}
    union all
    select * from latest_claims semi join (from matched where rows = 0) using (claim_key)
{% endif %}
),

unmatched as (
    select
        claim_key,
        case
            when bool_or(not policy_rows.in_filter and {{ covers("policy_rows", by_year) | sql }} and {{ same_risk("policy_rows", risks) | sql }})
                then 'filtered_out'
            when bool_or(removed.row_id is not null and coalesce({{ covers("policy_rows", by_year) | sql }}, true) and {{ same_risk("policy_rows", risks) | sql }})
                then 'policy_quarantined'
        {% if risks %}
            -- Its risk is unknown, and all that the policy covered then is outside the filter.
            when bool_and(not policy_rows.in_filter) filter ({{ covers("policy_rows", by_year) | sql }}) then 'filtered_out'
        {% endif %}
            when count(policy_rows.row_id) > 0 then 'loss_outside_term'
            else 'no_policy'
        end as rule
    from policy_rows
    right join doubtful as claims on policy_rows.policy_id = claims.policy_id
    left join (select distinct row_id from policy_flags where list_contains({{ policy_removing }}, rule)) as removed
        on removed.row_id = policy_rows.row_id
    group by claim_key
)

select claim_key, policy_row_id, rows, rule from matched where rows > 0
union all
select
    claim_key,
    if(unmatched.rule in ('filtered_out', 'policy_quarantined'), null, policy_row_id) as row_id,
    0,
    if(row_id is null, unmatched.rule, 'no_risk')
from unmatched
left join (from matched where rows = 0) as matched using (claim_key)
