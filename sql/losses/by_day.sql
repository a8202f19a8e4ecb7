-- The experience's claims other than catastrophes, by the day of loss.
select loss_date as day, count(*) as claims, stable_sum(incurred) as incurred
from claim_losses
where not is_catastrophe and year >= {{ first_year }}
group by all
order by all
