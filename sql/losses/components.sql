-- The perils or benefits of each loss that is above its cap.
with large as (
    select loss from claim_losses where not is_catastrophe group by loss, cap
    having greatest(stable_sum(incurred - outside), stable_sum(paid - outside)) > cap
)

select
    loss, cap, peril,
    stable_sum(claim_changes.paid - if({{ alae_is_outside }}, claim_changes.alae, 0)) as paid,
    stable_sum(case_reserve) as case_reserve
from claim_changes
join claim_losses using (claim_key)
where not is_catastrophe and loss in (from large)
group by all
order by all
