-- The same of claims that stand on their policy's row: one row for each claim, with an equal share of the amounts.
{% from "quality/parts.sql" import in_scope, not_flagged %}
with counted as (
    select *, greatest(claim_count, (abs(amount) > 0.004)::integer)::bigint as claims
    from claim_rows
    where {{ in_scope(valuation) | sql }} and {{ not_flagged("claim_flags", removing) | sql }}
)

select
    * replace (
        paid / claims as paid, case_reserve / claims as case_reserve, alae / claims as alae, recovery / claims as recovery
    ),
    claim_id || '#' || number as claim_key
from (select *, unnest(range(1, claims + 1)) as number from counted where claims > 0)
