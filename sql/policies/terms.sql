-- Accepted policies summed by their dates: a few thousand rows, from which all earning follows.
select
    written_date,
    effective_date,
    expiration_date,
    count(*) as rows,
    stable_sum(premium) as premium,
    stable_sum(exposure) as exposure
from policies
group by all
order by all
