-- The policy rows that the filing uses, with blank factors filled in.
{% from "quality/parts.sql" import in_scope, not_flagged %}
select
    row_id,
    source_file,
    source_line,
    policy_id,
{% for column in risks %}
    {{ column | name }},
{% endfor %}
    effective_date as written_date,
    effective_date,
    expiration_date,
    premium,
    exposure{% if unit != 1 %} / {{ unit }}{% endif %} as exposure,
    sum_insured,
{% for column, level in fills.items() %}
    coalesce({{ column | name }}, {{ level }}) as {{ column | name }},
{% endfor %}
{% if transactions %}
    transaction_date,
    transaction_type,
{% endif %}
    true as in_force
from policy_rows
where {{ in_scope(valuation) | sql }} and {{ not_flagged("policy_flags", removing) | sql }}
    and expiration_date > effective_date
