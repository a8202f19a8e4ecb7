-- Each claim's deductible: that of its latest row, or else its policy's.
select
    claim_key,
    latest_claims.source_file || ', line ' || latest_claims.source_line as place,
    latest_claims.row_id,
    coalesce(claim_rows.deductible, {% if has_policies %}policies.deductible{% else %}null{% endif %}) as deductible,
    rule is not null and list_contains({{ removing }}, rule) as is_removed
from latest_claims
join claim_rows using (row_id)
join claim_matches using (claim_key)
{% if has_policies %}
left join policies on policies.row_id = policy_row_id
{% endif %}
