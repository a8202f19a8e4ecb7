-- A coverage's losses by policy and day, which other coverages of that policy may share.
select
    hash(coalesce(policy_id, claim_key), claims.loss_date) as accident,
    stable_sum(capped) as process,
    stable_sum(claim_losses.incurred - capped) as large_losses
from claim_losses
join claims using (claim_key)
where not is_catastrophe
group by accident
order by accident
