-- The oldest quarter with a claim, the 99th percentile of claims, and the experience period's losses.
select min(origin_quarter) as first_quarter, coalesce(quantile_disc(incurred, 0.99), 0) as high_claim,
    stable_sum(if(origin_quarter >= {{ first_quarter }}, incurred, 0)) as recent_loss
from dated_claims
