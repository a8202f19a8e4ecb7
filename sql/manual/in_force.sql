-- The rows in force of every scope, in the order of `rating/in_force` within each.
select
    row_number() over (order by policy_id, source_row, scope) as row_id,
    dense_rank() over (order by policy_id) - 1 as policy,
    hash(policy_id, own_risk) as risk,
    * exclude (own_risk, of_term, effective_date, expiration_date, term_days, premium, exposure)
from book_rows
order by row_id
