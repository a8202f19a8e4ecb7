-- This part's losses by year at the valuation date.
with own_claims as (
    select year, is_catastrophe, loss, stable_sum(paid) as paid, stable_sum(incurred) as incurred
    from part_lines
    group by year, is_catastrophe, loss, claim_key
),

cut as (
    select loss, false as is_catastrophe, arg_max(excess, valuation_quarter) as excess, arg_max(excess_paid, valuation_quarter) as excess_paid
    from part_excess
    group by loss
),

losses as (
    select
        year,
        is_catastrophe,
        count(*) filter (not is_catastrophe and ({{ with_zero_claims }} or abs(own_claims.incurred) > 0.004)) as claims,
        count(*) filter (not is_catastrophe and abs(own_claims.incurred) > 0.004) as with_cost,
        stable_sum(own_claims.paid) as paid,
        stable_sum(own_claims.incurred) as incurred,
        if(is_catastrophe, 0, stable_sum(own_claims.incurred) - coalesce(any_value(excess), 0)) as capped,
        if(is_catastrophe, 0, stable_sum(own_claims.paid) - coalesce(any_value(excess_paid), 0)) as capped_paid
    from own_claims
    left join cut using (loss, is_catastrophe)
    group by year, is_catastrophe, loss
)

select
    year,
    sum(claims)::bigint as claim_count,
    sum(with_cost)::bigint as claims_with_cost,
    round(stable_sum(paid), 6) as paid_loss,
    round(stable_sum(incurred), 6) as reported_loss,
    round(stable_sum(if(is_catastrophe, incurred, 0)), 6) as catastrophe_loss,
    round(stable_sum(capped), 6) as capped_loss,
    round(stable_sum(losses.capped_paid), 6) as capped_paid,
    stable_sum((capped / 1000) ** 2) * 1e6 as capped_squares
from losses
group by year
order by year
