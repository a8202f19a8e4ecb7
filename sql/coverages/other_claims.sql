-- The claim rows that are of no coverage of the filing, each with its fate and what it adds to the ledger.
{% from "coverages/parts.sql" import is_blank, is_of_any %}
{% from "quality/parts.sql" import is_last_listing %}
select
    row_id,
    [{% for column in apart %}{{ column | name }}, {% endfor %}]::varchar[] as labels,
    case
        when not in_filter then 'filtered_out'
        when defect is not null then 'malformed_row'
        when {{ is_blank(apart) | sql }} then 'no_coverage'
        else 'filtered_out'
    end as rule,
    {% if cumulative %}if({{ is_last_listing("rule, labels,") | sql }}, amount, 0){% else %}amount{% endif %} as counted
from claim_rows
where not {{ is_of_any(members) | sql }}
