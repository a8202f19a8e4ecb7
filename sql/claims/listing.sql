-- How a claim's rows follow one another: the signs of full listings, cumulative amounts and increments.
-- One claim in sixteen is enough to tell in a large extract.
with steps as (
    select
        paid,
        case_reserve,
        lag(paid) over history as earlier_paid,
        (paid, case_reserve, alae, status) is not distinct from lag((paid, case_reserve, alae, status)) over history
            and valuation_date > lag(valuation_date) over history as unchanged
    from claim_rows
    where has_amount and ((select count(*) < 200000 from claim_rows) or hash(claim_id) % 16 = 0)
    window history as (partition by claim_id, policy_id, peril order by valuation_date, row_id)
)

select
    count(*) filter (unchanged) as unchanged,
    count(*) filter (earlier_paid > 0) as after_payment,
    count(*) filter (earlier_paid > 0 and paid < earlier_paid) as falls,
    count(*) filter (earlier_paid > 0 and paid < earlier_paid / 2) as halves,
    count(*) filter (earlier_paid > 0 and paid > earlier_paid) as rises,
    count(*) filter (earlier_paid > 0 and unchanged) as repeats,
    count(*) filter (case_reserve <> 0) as reserves,
    count(*) filter (case_reserve <> 0 and earlier_paid is not null) as later_reserves,
    count(*) filter (case_reserve < 0) as negative_reserves
from steps
