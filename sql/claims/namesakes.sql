-- The rows of losses that stand under more than one claim key, summed by key and valuation.
{% from "claims/parts.sql" import loss_slot %}
with suspects as (
    select slot
    from (select {{ loss_slot() | sql }} as slot, hash(claim_key) as key from usable_claim_rows)
    group by slot
    having min(key) <> max(key)
)

select slot, claim_key, valuation_date, sum(paid) as paid, sum(case_reserve) as case_reserve
from usable_claim_rows
join suspects on slot = {{ loss_slot() | sql }}
group by all
