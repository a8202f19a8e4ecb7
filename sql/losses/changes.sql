-- How losses other than catastrophes changed, by origin quarter and valuation quarter.
-- Every triangle is a running sum of this table.
with steps as materialized (
    select
        claim_key,
        loss,
        cap,
        origin_quarter,
        greatest(quarter_index(valuation_date), origin_quarter) as valuation_quarter,
        claim_changes.paid,
        claim_changes.paid + case_reserve as incurred,
        if({{ alae_is_outside }}, claim_changes.alae, 0) as outside
    from claim_changes
    join claim_losses using (claim_key)
    where not is_catastrophe
),

-- Only a loss whose rises add up to more than the cap can ever have passed it.
large as (
    select loss from steps group by loss, cap
    having greatest(sum(greatest(paid - outside, 0)), sum(greatest(incurred - outside, 0))) > cap * 0.999999
),

large_steps as (
    select
        loss, cap, origin_quarter, valuation_quarter,
        stable_sum(paid - outside) as paid, stable_sum(incurred - outside) as incurred
    from steps semi join large using (loss)
    group by all
),

excess as (
    select
        origin_quarter,
        valuation_quarter,
        greatest(sum(paid) over so_far - cap, 0) - greatest(sum(paid) over so_far - paid - cap, 0) as paid,
        greatest(sum(incurred) over so_far - cap, 0) - greatest(sum(incurred) over so_far - incurred - cap, 0) as incurred
    from large_steps
    window so_far as (partition by loss order by valuation_quarter)
),

counts as (
{% if with_zero_claims %}
    select origin_quarter, min(valuation_quarter) as valuation_quarter, 1 as claims
    from steps
    group by claim_key, origin_quarter
{% else %}
    select
        origin_quarter,
        valuation_quarter,
        (abs(sum(incurred) over so_far) > 0.004)::integer
            - (abs(sum(incurred) over so_far - incurred) > 0.004)::integer as claims
    from (select claim_key, origin_quarter, valuation_quarter, stable_sum(incurred) as incurred from steps group by all)
    window so_far as (partition by claim_key order by valuation_quarter)
{% endif %}
),

parts as (
    select origin_quarter, valuation_quarter, paid, incurred, incurred as uncapped from steps
    union all by name
    select origin_quarter, valuation_quarter, -paid as paid, -incurred as incurred from excess
    union all by name
    select * from counts
)

select
    origin_quarter,
    valuation_quarter,
    stable_sum(paid) as paid,
    stable_sum(incurred) as incurred,
    stable_sum(uncapped) as uncapped,
    coalesce(sum(claims), 0)::bigint as count
from parts
group by all
order by all
