-- The catastrophes that were taken out, largest first.
select event, min(loss_date) as date, count(*) as claims, stable_sum(incurred) as incurred
from claim_losses
where is_catastrophe
group by event
order by incurred desc, event
limit {{ most }}
