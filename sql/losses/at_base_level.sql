-- Each loss, scaled as its year's cap is to the base cap.
select stable_sum(incurred) * {{ cap }} / any_value(cap) as amount
from claim_losses
where not is_catastrophe
group by loss
having amount > 0
