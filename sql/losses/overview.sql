-- The oldest quarter with a claim, and the 99th percentile of claims.
select min(origin_quarter) as first_quarter, coalesce(quantile_disc(incurred, 0.99), 0) as high_claim
from dated_claims
