-- Accepted losses by peril.
select
    if(peril = '', '(blank)', peril) as peril,
    count(distinct claim_key) as claims,
    stable_sum(claim_changes.paid) as paid,
    stable_sum(claim_changes.paid + case_reserve) as incurred
from claim_changes semi join claims using (claim_key)
group by all
order by incurred desc, peril
