-- What each claim line changed in this part.
select
    row_id, claim_key, loss, year, is_catastrophe, origin_quarter, valuation_date, valuation_quarter,
    own_paid as paid, own_incurred as incurred
from steps
where is_own
