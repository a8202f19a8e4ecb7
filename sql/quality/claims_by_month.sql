-- Accepted claims by month of loss. Those of one event on one day count once, so that storms do not set the pace.
select
    year(loss_date) * 12 + month(loss_date) - 1 as month,
    count(*) filter (catastrophe_id is null) + count(distinct loss_date) filter (catastrophe_id is not null) as claims,
    count(*) as all_claims,
    count(catastrophe_id) as flagged
from claims
group by all
order by month
