-- The book in force under the current manual. A policy that it cannot price whole has no premium.
select
    in_force.*,
    if(bool_and(priced.premium is not null) over (partition by policy), priced.premium, null) as current,
    priced.fee,
    priced.fees,
    reason
from in_force
join priced using (row_id)
left join unpriced using (row_id)
order by row_id
