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
