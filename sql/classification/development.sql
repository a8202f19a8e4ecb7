-- Capped losses and claims at two valuations a year apart, by class and by the `step` of age between them.
-- The sums of products measure how far chance can move their ratio. One claim in `every` takes part.
{% set keys %}{% for column in factors %}{{ column | name }}, {% endfor %}{% if by_peril %}peril, {% endif %}{% endset %}
with classed as (
    select
        claim_key,
        cap,
    {% for column in factors %}
        {{ column | name }},
    {% endfor %}
        {{ latest_year }} - (quarter_index(claims.loss_date) + {{ offset }}) // 4 as age
    from claim_losses
    join (from claims where row_id % {{ every }} = 0 and exposure > 0) as claims using (claim_key)
    where not is_catastrophe
),

changes as (
    select
        claim_key,
        if(peril = '', '(blank)', peril) as peril,
        ({{ valuation_quarter }} - quarter_index(valuation_date)) // 4 as years_ago,
        round((paid + case_reserve) * 100)::bigint as cents
    from claim_changes
    semi join classed using (claim_key)
),

histories as (
    select
        claim_key,
        {% if by_peril %}peril,{% endif %}
        [{% for ago in range((steps | max) + 2) %}coalesce(sum(cents) filter (years_ago >= {{ ago }}), 0) / 100, {% endfor %}] as amounts
    from changes
    group by all
),

pairs as (
    select
        {{ keys | sql }}
        age - ago - 1 as step,
        least(amounts[ago + 2], cap) as earlier,
        least(amounts[ago + 1], cap) as later
    from histories
    join classed using (claim_key)
    join (select unnest({{ steps }}) as ago) on ago < age
)

select
    {{ keys | sql }}
    step,
    count(*) filter (pairs.earlier > 0) as earlier_count,
    count(*) filter (pairs.later > 0) as later_count,
    stable_sum((pairs.earlier / 1000) ** 2) * 1e6 as earlier_squared,
    stable_sum((pairs.later / 1000) ** 2) * 1e6 as later_squared,
    stable_sum(pairs.earlier / 1000 * pairs.later / 1000) * 1e6 as product,
    stable_sum(pairs.earlier) as earlier_loss,
    stable_sum(pairs.later) as later_loss
from pairs
group by all
order by all
