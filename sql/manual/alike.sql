-- The rows of every scope, summed over those that are alike to the manual.
select row_number() over () as row_id, 1 as share, *
from (
    select columns('^(scope|coverage|input_[0-9]+|level_[0-9]+)$'), stable_sum(exposure) as exposure
    from book_rows
    where exposure > 0
    group by all
)
