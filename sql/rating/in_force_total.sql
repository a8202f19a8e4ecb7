-- The policies and risks in force on the valuation date, and their premium for a year at the current rate level.
{% from "rating/parts.sql" import to_current_level %}
select
    count(distinct policy_id) as policies,
    count(*) as risks,
    stable_sum(premium / term_years(effective_date, expiration_date) * {{ to_current_level(changes, in_force) | sql }}) as premium
from policies
where in_force and premium > 0 and effective_date <= {{ valuation }} and expiration_date > {{ valuation }}
