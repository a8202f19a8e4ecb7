-- The policy row in force at each claim's loss date, or why there is none.
-- The larger side of each join is on the left.
{% macro covers(policy) %}
    {% if by_year %}
year(claims.loss_date) between year({{ policy | name }}.effective_date) and year({{ policy | name }}.expiration_date - 1)
    {%- else %}
claims.loss_date >= {{ policy | name }}.effective_date and claims.loss_date < {{ policy | name }}.expiration_date
    {%- endif %}
{% endmacro %}
{# Of several rows, the one that covers the loss date and started last, then the first in the file. #}
{% set best %}
arg_min(policies.row_id, (
    not (claims.loss_date >= policies.effective_date and claims.loss_date < policies.expiration_date),
    claims.loss_date - policies.effective_date, policies.row_id
))
{% endset %}
with exact as materialized (
    select claim_key, {{ best | sql }} as policy_row_id
    from policies
    join latest_claims as claims on policies.policy_id = claims.policy_id and in_force and {{ covers("policies") | sql }}
    group by claim_key
),

left_over as materialized (
    select * from latest_claims anti join exact using (claim_key)
),

-- Spreadsheets drop leading zeros, and systems differ in case.
loose as materialized (
    select claim_key, {{ best | sql }} as policy_row_id
    from policies
    join left_over as claims on ltrim(upper(policies.policy_id), '0') = ltrim(upper(claims.policy_id), '0')
    group by claim_key
    having count(distinct policies.policy_id) = 1 and not bool_or(policies.policy_id = claims.policy_id)
        and bool_or(in_force and {{ covers("policies") | sql }})
),

unmatched as (
    select
        claim_key,
        case
            when bool_or(not policy_rows.in_filter and {{ covers("policy_rows") | sql }}) then 'filtered_out'
            when bool_or(removed.row_id is not null and coalesce({{ covers("policy_rows") | sql }}, true))
                then 'policy_quarantined'
            when count(policy_rows.row_id) > 0 then 'loss_outside_term'
            else 'no_policy'
        end as rule
    from policy_rows
    right join (select * from left_over anti join loose using (claim_key)) as claims on policy_rows.policy_id = claims.policy_id
    left join (select distinct row_id from policy_flags where list_contains({{ policy_removing }}, rule)) as removed
        on removed.row_id = policy_rows.row_id
    group by claim_key
)

select claim_key, policy_row_id, null as rule from exact
union all
select claim_key, policy_row_id, 'policy_id_respelled' from loose
union all
select claim_key, null, rule from unmatched
