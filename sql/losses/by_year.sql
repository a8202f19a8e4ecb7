-- Losses by year at the valuation date. The sums of squares measure how far chance can move them.
with losses as (
    select
        year,
        is_catastrophe,
        any_value(cap) as cap,
        count(*) filter ({{ with_zero_claims }} or abs(incurred) > 0.004) as claims,
        count(*) filter (abs(incurred) > 0.004) as with_cost,
        stable_sum(paid) as paid,
        stable_sum(alae) as alae,
        stable_sum(recovery) as recovery,
        stable_sum(outside) as beside_cap,
        stable_sum(incurred) as incurred,
        if(is_catastrophe, 0, least(stable_sum(incurred), any_value(cap) + beside_cap)) as capped
    from claim_losses
    group by year, is_catastrophe, loss
)

select
    year,
    coalesce(sum(claims) filter (not is_catastrophe), 0)::bigint as claim_count,
    coalesce(sum(with_cost) filter (not is_catastrophe), 0)::bigint as claims_with_cost,
    coalesce(sum(claims) filter (is_catastrophe), 0)::bigint as catastrophe_claims,
    count(*) filter (not is_catastrophe and incurred > cap + beside_cap) as capped_claims,
    round(stable_sum(paid), 6) as paid_loss,
    round(stable_sum(incurred), 6) as reported_loss,
    round(stable_sum(alae), 6) as alae,
    round(stable_sum(recovery), 6) as recoveries,
    round(stable_sum(if(is_catastrophe, incurred, 0)), 6) as catastrophe_loss,
    round(stable_sum(capped), 6) as capped_loss,
    round(stable_sum(if(is_catastrophe, 0, least(paid, cap + beside_cap))), 6) as capped_paid,
    stable_sum((capped / 1000) ** 2) * 1e6 as capped_squares,
    stable_sum(if(is_catastrophe, 0, (incurred - capped) / 1000) ** 2) * 1e6 as excess_squares
from losses
group by year
order by year
