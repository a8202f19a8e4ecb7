{# Expressions that the loss queries share. #}

{% macro is_flag() %}regexp_full_match(catastrophe_id, '(?i)y|yes|t|true|1|cat|catastrophe'){% endmacro %}

{# Ids that stand on losses of several policies, months apart: a placeholder, or a number within each policy. #}
{% macro scattered_occurrences() %}
select occurrence_id
from claims
where occurrence_id is not null
group by occurrence_id
having max(loss_date) - min(loss_date) > 92 and (count(distinct policy_id) > 1 or count(policy_id) = 0)
{% endmacro %}

{# Whether a claim, joined to its latest row, is of one of `catastrophes.events`. #}
{% macro is_of_event(event) %}
(claims.loss_date between {{ event.start }} and {{ event.end }}
{% if event.perils %} and list_contains({{ event.perils }}, lower(claim_rows.peril)){% endif %}
{% if event.areas %} and list_contains({{ event.areas }}, lower(trimmed(claim_rows.area))){% endif %}
{% if event.words %} and ({% for word in event.words %}contains(lower(claim_rows.description), {{ word }}) or {% endfor %}false){% endif %}
)
{%- endmacro %}

{% macro origin_date(origin) %}
{% if origin == "policy" %}coalesce(written_date, loss_date){% elif origin == "report" %}report_date{% else %}loss_date{% endif %}
{% endmacro %}
