-- The amounts that are in no part, or in several.
{% from "parts/parts.sql" import is_of, labelled %}
with counted as (
    select
        concat_ws(', ', {% for column in columns %}{{ column | name }}, {% endfor %}null) as label,
        unnest(['loss', 'ALAE']) as what,
        unnest([paid + case_reserve - alae, alae]) as amount,
        unnest([
        {% for other in ("alae", "loss") %}
            [{% for part in split if part.amount != other %}if({{ is_of(part) | sql }}, {{ part.name }}, null), {% endfor %}null::varchar],
        {% endfor %}
        ]) as takers
    from ({{ labelled(columns, peril, transactions) | sql }})
    semi join claim_losses using (claim_key)
)

select label, what, list_filter(takers, lambda name: name is not null) as parts, stable_sum(amount) as amount
from counted
where list_count(takers) <> 1 and abs(counted.amount) > 0.004
group by all
order by all
