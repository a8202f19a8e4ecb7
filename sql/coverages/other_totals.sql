-- Those rows by their fate and their coverage.
select rule, labels, count(*) as rows, coalesce(sum(counted::decimal(18, 4)), 0)::double as amount
from other_claims
group by all
order by all
