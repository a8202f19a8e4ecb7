-- The risks in force on the valuation date. Exposure and premium are for one usual term,
-- and premium is at the current rate level.
{% from "rating/parts.sql" import to_current_level %}
select
    (dense_rank() over (order by policy_id) - 1)::integer as policy,
{% for column in factors %}
    {{ column | name }},
{% endfor %}
    {{ term_months }} / 12 / term_years(effective_date, expiration_date) as to_one_term,
    exposure * to_one_term as exposure,
    premium * to_one_term * {{ to_current_level(changes, in_force) | sql }} as premium
from {{ table | default("policies") | name }}
where in_force and exposure > 0 and effective_date <= {{ valuation }} and expiration_date > {{ valuation }}
order by policy, row_id
