-- The risks that were renewed under the new rates, from a term under the old ones: their premium for a year, before
-- and after. The earlier premium is at the rate level that the filing started from, and for the later exposure.
{% from "rating/parts.sql" import to_current_level %}
with terms as (
    select
        hash(policy_id{% for column in risks %}, {{ column | name }}{% endfor %}) as risk,
        written_date,
        min(effective_date) as starts,
        max(expiration_date) as ends,
        stable_sum(exposure) as exposure,
        stable_sum(premium) as premium,
        stable_sum(premium * {{ to_current_level(changes, in_force) | sql }}) as on_level
    from policies
    where premium > 0 and exposure > 0 and expiration_date >= {{ start }} and written_date < {{ end }}
    group by all
),

renewals as (
    select renewed.premium as after, expired.on_level / expired.exposure * renewed.exposure as before
    from terms as renewed
    join terms as expired on expired.risk = renewed.risk and expired.ends = renewed.starts
    where renewed.written_date >= {{ start }} and expired.written_date < {{ start }}
)

select
    count(*) as renewals,
    stable_sum(before) as before,
    stable_sum(after) as after,
    stable_sum((before / 1000) ** 2) * 1e6 as before_squares,
    stable_sum((after / 1000) ** 2) * 1e6 as after_squares,
    stable_sum(before / 1000 * after / 1000) * 1e6 as products
from renewals
