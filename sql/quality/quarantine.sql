-- The rows set aside, with their reasons. A row with several faults stands once.
select
    {{ extract }} as extract,
    source_file as file,
    source_line as line,
    array_to_string(rules, ', ') as rules,
    array_to_string(list_transform(rules, lambda rule: {{ meanings }}[list_position({{ removing }}, rule)]), '; ') as reason,
    coalesce(defect, unreadable) as detail,
    policy_id,
{% if extract == "claims" %}
    nullif(claim_id, source_file || ':' || source_line) as claim_id,
    loss_date as start_or_loss_date,
    valuation_date as end_or_valuation_date,
{% else %}
    null::varchar as claim_id,
    effective_date as start_or_loss_date,
    expiration_date as end_or_valuation_date,
{% endif %}
    amount
from {{ rows | name }}
join (
    select row_id, list(rule order by rule) as rules
    from {{ flags | name }}
    where list_contains({{ removing }}, rule)
    group by row_id
) using (row_id)
order by row_id
