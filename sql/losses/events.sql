-- The catastrophes that were taken out, largest first. The results go to the regulator, so they name no claim
-- or occurrence, nor an event of one claim, whose label may be that claim's own.
select
    case
        when count(*) = 1 then 'one claim'
        when starts_with(event, 'occurrence ') then 'one occurrence'
        else event
    end as event,
    min(loss_date) as date,
    count(*) as claims,
    stable_sum(incurred) as incurred
from claim_losses
where is_catastrophe
group by claim_losses.event
order by incurred desc, claim_losses.event
limit {{ most }}
