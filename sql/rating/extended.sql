-- Extension of exposures: every policy re-rated by the current plan, summed as `policy_terms` is.
-- The minimum premium is for one usual term of a policy, and is shared by the rows that start together.
with rated as (
    select
        written_date,
        effective_date,
        expiration_date,
        exposure * rate as premium,
    {% if minimum %}
        greatest(1, {{ minimum }} * term_years(effective_date, expiration_date) * 12 / {{ term_months }}
            / nullif(sum(exposure * rate) over (partition by policy_id, effective_date), 0)) as to_minimum
    {% else %}
        1 as to_minimum
    {% endif %}
    from policies
    join class_rates using ({% for column in factors %}{{ column | name }}{% if not loop.last %}, {% endif %}{% endfor %})
)

select written_date, effective_date, expiration_date, stable_sum(premium * to_minimum) as premium
from rated
group by all
order by all
