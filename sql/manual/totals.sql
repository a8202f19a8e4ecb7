-- The same, summed by scope.
select scope, count(distinct policy) as policies, stable_sum(current) as premium, stable_sum(charged) as charged,
    stable_sum(fee) as fee, stable_sum(fees) as fees
from rated_book
where current is not null
group by all
order by all
