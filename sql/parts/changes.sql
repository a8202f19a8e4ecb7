-- How this part's losses other than catastrophes changed, by origin quarter and valuation quarter.
with own as (
    select claim_key, origin_quarter, valuation_quarter, stable_sum(paid) as paid, stable_sum(incurred) as incurred
    from part_lines
    where not is_catastrophe
    group by all
),

changes as (
    select
        origin_quarter,
        valuation_quarter,
        paid,
        incurred,
        incurred as uncapped,
    {% if with_zero_claims %}
        (row_number() over so_far = 1)::integer
    {% else %}
        (abs(sum(incurred) over so_far) > 0.004)::integer - (abs(sum(incurred) over so_far - incurred) > 0.004)::integer
    {% endif %}
            as claims
    from own
    window so_far as (partition by claim_key order by valuation_quarter)
    union all by name
    select
        origin_quarter,
        valuation_quarter,
        lag(excess_paid, 1, 0) over history - excess_paid as paid,
        lag(excess, 1, 0) over history - excess as incurred
    from part_excess
    window history as (partition by loss order by valuation_quarter)
)

select
    origin_quarter,
    valuation_quarter,
    stable_sum(paid) as paid,
    stable_sum(incurred) as incurred,
    stable_sum(uncapped) as uncapped,
    coalesce(sum(claims), 0)::bigint as count
from changes
group by all
order by all
