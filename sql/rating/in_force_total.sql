-- The policies in force on the valuation date, and their premium for a year at the current rate level.
select
    count(distinct policy_id) as policies,
    stable_sum(
        premium / term_years(effective_date, expiration_date)
        {% for day, change in changes %} * if(written_date < {{ day }}, 1 + {{ change }}, 1){% endfor %}
    ) as premium
from policies
where in_force and premium > 0 and effective_date <= {{ valuation }} and expiration_date > {{ valuation }}
