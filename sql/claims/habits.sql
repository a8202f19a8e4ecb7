-- Whether a loss that is listed at one valuation is listed at the next: the shares of settled and of open ones.
-- The step to the last valuation counts only if there is no other, since a file may be cut short there.
-- One loss in sixteen is enough to tell in a large extract.
{% from "claims/parts.sql" import loss_slot, valuations %}
with valuations as materialized ({{ valuations(valuation) | sql }}),

visits as (
    select
        {{ loss_slot() | sql }} as slot,
        number,
        round(sum(paid), 2) as paid,
        round(sum(case_reserve), 2) as case_reserve
    from claim_rows
    join valuations using (valuation_date)
    where in_filter and has_amount and ((select count(*) < 200000 from claim_rows) or hash(loss_date) % 16 = 0)
    group by all
),

steps as (
    select
        number,
        case_reserve > 0 as is_open,
        coalesce(lead(number) over history = number + 1, false) as goes_on,
        goes_on and (paid, case_reserve) = lead((paid, case_reserve)) over history as is_unchanged
    from visits
    window history as (partition by slot order by number)
)

select
    coalesce(avg(goes_on::integer) filter (not is_open and number <= greatest(last - 2, 1)), 0) as settled_go_on,
    coalesce(avg(goes_on::integer) filter (is_open and number <= greatest(last - 2, 1)), 0) as open_go_on,
    coalesce(avg(is_unchanged::integer) filter (goes_on), 0) as unchanged,
    count(*) as steps
from steps, (select max(number) as last from valuations)
where number < last
