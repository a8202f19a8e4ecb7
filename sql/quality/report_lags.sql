-- How many months pass before a claim is first listed, among the older half of those whose first listing was seen.
with seen as materialized (
{% if has_history %}
    select loss_date, greatest(min(valuation_date), loss_date) as listed
    from claim_changes
    join (select claim_key, loss_date from claims where loss_date >= {{ first }} and hash(loss_date) % {{ one_in }} = 0) using (claim_key)
    group by claim_key, loss_date
{% else %}
    select loss_date, report_date as listed from claims
{% endif %}
)

select datediff('month', loss_date, listed) as months, count(*) as claims
from seen
where loss_date <= (select min(loss_date) + ((max(loss_date) - min(loss_date)) // 2)::integer from seen)
group by all
order by months
