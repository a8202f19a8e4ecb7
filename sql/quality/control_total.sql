-- A total of the data as it was sent: after the filter, before quarantine, as of the valuation.
{% if measure in ("written_premium", "policy_rows") %}
select {% if measure == "policy_rows" %}count(*){% else %}stable_sum(premium){% endif %} as total
from policy_rows
where in_filter and coalesce(known_from <= {{ valuation }}, true) and ({{ year }} is null or year(known_from) = {{ year }})
{% else %}
{% from "claims/parts.sql" import loosely %}
with named as (
    -- A respelled id or a recoded peril is not a second claim.
    select
        claim_rows.* replace (coalesce(restated.peril, claim_rows.peril) as peril),
        (coalesce(claim_aliases.claim_key, claim_id), {{ loosely("policy_id") | sql }}) as claim
    from claim_rows
    left join claim_aliases on spelled = claim_id
    left join (select distinct row_id, peril from claim_changes) as restated using (row_id)
),

sent as (
    select
        *,
        rank() over (partition by claim, peril{% for column in apart %}, {{ column | name }}{% endfor %} order by valuation_date desc) = 1 as is_latest,
        row_number() over (
            partition by claim, peril{% for column in apart %}, {{ column | name }}{% endfor %} order by case_reserve is null, valuation_date desc, row_id desc
        ) = 1 as has_last_balance
    from named
    where in_filter and coalesce(known_from <= {{ valuation }}, true)
        and ({{ year }} is null or year(loss_date) = {{ year }})
        and row_id not in (select row_id from claim_flags where rule = 'filtered_out')
)

select
    {% if measure == "claim_count" %}
    {% if on_policy_rows %}stable_sum(coalesce(claim_count, (abs(amount) > 0.004)::integer)){% else %}count(distinct claim){% endif %}

    {% else %}
    stable_sum(paid + alae - recovery)
        {% if measure == "incurred_loss" %}
        + stable_sum({% if balances %}if(has_last_balance, case_reserve, 0){% else %}case_reserve{% endif %})
        {% endif %}
    {% endif %}
        as total
from sent
where {{ transactions }} or is_latest
{% endif %}
