-- Extension of exposures: every policy re-rated by the current plan, summed as `policy_terms` is.
-- The minimum premium and the fee are for one usual term of a policy, and are shared by the rows that start together.
with rated as (
    select
        written_date,
        effective_date,
        expiration_date,
        exposure * rate as premium,
    {% if minimum or fee %}
        term_years(effective_date, expiration_date) * 12 / {{ term_months }}
            / nullif(sum(exposure * rate) over (partition by policy_id, effective_date), 0) as terms_per_premium
    {% else %}
        0 as terms_per_premium
    {% endif %}
    from policies
    join class_rates using ({% for column in factors %}{{ column | name }}{% if not loop.last %}, {% endif %}{% endfor %})
)

select
    written_date,
    effective_date,
    expiration_date,
    stable_sum(premium * (greatest(1, {{ minimum }} * terms_per_premium) + {{ fee }} * coalesce(terms_per_premium, 0))) as premium
from rated
group by all
order by all
