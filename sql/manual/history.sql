-- The rows of every scope as the manual takes them. With `is_cut`, a row is cut wherever another of its policy starts
-- or ends, so that fees, minimums and counts are of the risks that were in force together.
{% if is_cut %}
with days as (
    select policy_id, effective_date as day from book_rows
    union
    select policy_id, expiration_date from book_rows
),

stretches as (
    select policy_id, day as starts, lead(day) over (partition by policy_id order by day) as ends from days
)

{% endif %}
select
    row_number() over () as row_id,
    book_rows.* exclude (policy_id),
{% if is_cut %}
    hash(book_rows.policy_id, starts) as policy,
    (ends - starts) / (expiration_date - effective_date) as share,
{% else %}
    hash(policy_id, effective_date) as policy,
    1 as share,
{% endif %}
    hash(policy, own_risk) as risk
from book_rows
{% if is_cut %}
join stretches on stretches.policy_id = book_rows.policy_id and starts >= effective_date and starts < expiration_date
{% endif %}
