-- Each change of a claim, whole and as far as it is this part's. The cap applies to neither's `outside`.
{% from "parts/parts.sql" import is_of, labelled %}
select
    row_id,
    claim_key,
    loss,
    cap,
    year,
    is_catastrophe,
    origin_quarter,
    valuation_date,
    greatest(quarter_index(valuation_date), origin_quarter) as valuation_quarter,
    {{ is_of(part) | sql }} as is_own,
    changes.paid - if({{ alae_is_outside }}, changes.alae, 0) as all_paid,
    all_paid + case_reserve as all_incurred,
{% if part.amount == "alae" %}
    if(is_own, changes.alae, 0) as own_paid,
    own_paid as own_incurred,
{% else %}
    if(is_own, changes.paid{% if part.amount %} - changes.alae{% endif %}, 0) as own_paid,
    own_paid + if(is_own, case_reserve, 0) as own_incurred,
{% endif %}
    if(is_own and {{ alae_is_outside and part.amount != "loss" }}, changes.alae, 0) as own_outside
from ({{ labelled(columns, peril, transactions) | sql }}) as changes
join claim_losses using (claim_key)
