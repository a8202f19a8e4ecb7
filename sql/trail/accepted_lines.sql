-- Every line of the two extracts that the filing uses.
{% if has_policies %}
select source_file, source_line, policy_id as id, null as contribution from policies
{% else %}
select source_file, source_line, year::varchar as id, null as contribution from experience_rows
{% endif %}
union all
select source_file, source_line, claim_id, null
from claim_rows
semi join (select row_id from claim_changes semi join claims using (claim_key)) using (row_id)
order by source_file, source_line
