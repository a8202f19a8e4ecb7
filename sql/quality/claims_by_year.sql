-- Accepted claims by accident year, before any capping.
select (quarter_index(loss_date) + {{ offset }}) // 4 as year, count(*) as claims, stable_sum(incurred) as loss
from claims
group by year
order by year
