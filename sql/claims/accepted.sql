-- One row per claim that the filing uses, as it stood at the valuation date, with its policy's terms.
-- One that cannot be placed in a class has no exposure and no factors, as one without a policy has none.
with totals as (
    select
        claim_key,
        round(stable_sum(paid), 6) as paid,
        round(stable_sum(paid + case_reserve), 6) as incurred,
    {% for part in ("alae", "recovery") %}
        {% if part in columns %}round(stable_sum({{ part | name }}), 6){% else %}0::double{% endif %} as {{ part | name }},
    {% endfor %}
    from claim_changes
    group by claim_key
),

terms as (
{% if has_policies %}
    select * from policies where row_id in (select policy_row_id from claim_matches)
{% else %}
    select
        null::bigint as row_id, null::date as written_date, null::date as effective_date, null::date as expiration_date,
        null::double as exposure, null::double as sum_insured
{% endif %}
)

select
    claims.*,
    totals.paid,
    totals.incurred,
    totals.alae,
    totals.recovery,
    policy_row_id,
    written_date,
    effective_date,
    expiration_date,
{% for column in ["exposure", "sum_insured"] + factors %}
    {% if has_unplaced %}if(unrated.claim_key is null, {{ column | name }}, null) as {% endif %}{{ column | name }},
{% endfor %}
from latest_claims as claims
join totals using (claim_key)
join claim_matches using (claim_key)
left join terms on terms.row_id = policy_row_id
{% if has_unplaced %}
left join (
    select claim_key from unplaced_claims union select claim_key from claim_matches where rule = 'no_risk'
) as unrated on unrated.claim_key = claims.claim_key
{% endif %}
where (rule is null or not list_contains({{ removing }}, rule))
{% if has_line_flags %}
    and claims.claim_key not in (select claim_key from line_claim_flags where list_contains({{ removing }}, rule))
{% endif %}
