-- What was taken out as catastrophes, by year and peril. `event` is kept only for those that the config names.
select
    year,
    peril,
    if(list_contains({{ events }}::varchar[], event), event, '') as event,
    is_above_threshold,
    round(stable_sum(claim_changes.paid + case_reserve), 6) as incurred
from claim_changes
join claim_losses using (claim_key)
where is_catastrophe
group by all
order by all
