-- The rows with an id, and the other rows of their policies.
with named as (
    select row_id from risks where lower(trimmed({{ id | name }})) = lower({{ wanted }}) or lower(read_id({{ id | name }})) = lower({{ wanted }})
)

select risk_inputs.*, concat_ws(' ', null{% for column in labels %}, {{ column | name }}{% endfor %}) as label, source_line
from risk_inputs
join risks using (row_id)
where row_id in (from named)
{% if by_policy %}
    or policy in (select policy from risk_inputs where row_id in (from named))
{% endif %}
order by row_id
limit 500
