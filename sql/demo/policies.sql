-- A batch of simulated policies as the demo's extract spells them.
select
    printf('P%09d', policy) as policy_id,
    {{ base }} + start::integer as effective_date,
    {{ base }} + "end"::integer as expiration_date,
    premium::decimal(12, 2) as premium,
    sum_insured::integer as sum_insured,
{% for factor, levels in factors.items() %}
    {{ levels }}[{{ factor | name }} + 1] as {{ factor | name }},
{% endfor %}
from batch
