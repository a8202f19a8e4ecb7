-- The losses that the cells leave out, each with its class: what is above the cap, or else catastrophes.
select
{% for column in factors %}
    {{ column | name }}::varchar as {{ column | name }},
{% endfor %}
    (quarter_index(claims.loss_date) + {{ offset }}) // 4 as year,
    round(stable_sum(left_out.incurred - capped), 6) as amount
from claims
join (from claim_losses where is_catastrophe = {{ catastrophes }} and incurred - capped > 0.004) as left_out using (claim_key)
where exposure > 0
{% if other_perils %}
    and claim_key not in (select claim_key from claim_changes where list_contains({{ other_perils }}, lower(peril)))
{% endif %}
group by {% for column in factors %}{{ column | name }}, {% endfor %}claims.loss_date, loss
order by all
