-- The claims that a single row moves the most, each with that row, and with its history.
with steps as (
    select claim_key, row_id, paid + case_reserve as amount
    from claim_changes
    order by abs(amount) desc, row_id, claim_key
    limit {{ most }}
),

largest as materialized (
    select claim_key, arg_max((row_id, amount), (abs(amount), -row_id)) as step from steps group by claim_key
),

histories as (
    select claim_key, list({'day': valuation_date, 'paid': paid, 'incurred': paid + case_reserve} order by valuation_date, row_id) as history
    from claim_changes
    semi join largest using (claim_key)
    group by claim_key
)

select source_file, source_line, step[2] as amount, year, cap, is_catastrophe, history
from claim_rows
join largest on row_id = step[1]
join histories using (claim_key)
join claim_losses using (claim_key)
order by abs(step[2]) desc, row_id, claim_key
