-- What deductibles took off each year's claims.
select year, round(stable_sum(deducted), 6) as deductibles
from claim_changes
join claim_losses using (claim_key)
group by year
order by year
