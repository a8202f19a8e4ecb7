-- The catastrophes that were taken out, largest first. The results go to the regulator, so they name no claim.
select if(starts_with(event, 'claim '), 'one claim', event) as event, min(loss_date) as date, count(*) as claims, stable_sum(incurred) as incurred
from claim_losses
where is_catastrophe
group by claim_losses.event
order by incurred desc, claim_losses.event
limit {{ most }}
