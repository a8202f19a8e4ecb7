-- The share of claims that are listed so many months after their loss's month, as the older half of them were on
-- each of these days. Only claims whose first listing the extract saw can tell.
with seen as materialized (
    select claim_key, loss_date, report_date from claims where loss_date >= {{ first }} and hash(loss_date) % {{ one_in }} = 0
),

older as (
    select * from seen where loss_date <= (select min(loss_date) + ((max(loss_date) - min(loss_date)) // 2)::integer from seen)
),

listings as (
{% if has_history %}
    select loss_date, min(valuation_date) as listed from claim_changes join older using (claim_key) group by claim_key, loss_date
{% else %}
    select loss_date, report_date as listed from older
{% endif %}
)

select datediff('month', loss_date, day) as months, avg((listed <= day)::integer) as share
from listings
join (select unnest({{ days }}::date[]) as day) on day between loss_date and loss_date + 3653
group by all
order by months
