-- Which of those moves are recodings, so that the old peril's amount must go, and which only may be.
with judged as (
    select *, is_next and ({{ lists_all }} or ({{ lists_open }} and was_open)) as is_missed from peril_moves
)

select
    claim_key,
    peril,
    valuation_date,
    coalesce(row_id, last_row_id) as row_id,
    -- A claim that has one peril at a time takes its last.
    if(has_parts, new_peril, last(new_peril) over (
        partition by claim_key order by row_id is not null, valuation_date, row_id
        rows between unbounded preceding and unbounded following
    )) as new_peril,
    row_id is not null and (is_respelled or is_missed or (has_same_amounts and not any_has_parts)) as is_recoded
from judged
where is_missed or is_respelled or has_same_amounts or (goes_on and not any_has_parts and not {{ lists_open }})
