-- The most common term, and how many terms end a day short of whole months.
with lengths as (
    select round((expiration_date - written_date) / 30.4375)::integer as months, sum(rows) as rows
    from policy_terms
    group by months
)

select
    (select months from lengths order by rows desc, months desc limit 1) as usual_months,
    coalesce(sum(rows) filter (day(expiration_date + 1) = day(written_date)) / sum(rows), 0) as share_a_day_short
from policy_terms
