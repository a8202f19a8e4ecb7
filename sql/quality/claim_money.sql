-- The ledger's money for cumulative claim rows. A claim counts once under an outcome, at its latest value there,
-- and as after the valuation only if it is not listed by then.
{% from "quality/parts.sql" import is_last_listing %}
with removed as (
    select row_id, bool_or(rule = 'filtered_out') as is_filtered
    from claim_flags
    where list_contains({{ removing }}, rule)
    group by row_id
),

others as materialized (
    select
        row_id, claim_id, policy_id, peril, valuation_date, amount,
        case
            when not in_filter or is_filtered then 'filtered_out'
            when not is_filtered then 'quarantined'
            else 'after_valuation'
        end as outcome
    from claim_rows
    left join removed using (row_id)
    where not in_filter or is_filtered is not null or known_from > {{ valuation }}
),

listed as (
    select claim_id, bool_or(is_filtered is null or not is_filtered) as is_own
    from claim_rows
    semi join (from others where outcome = 'after_valuation') using (claim_id)
    left join removed using (row_id)
    where in_filter and known_from <= {{ valuation }}
    group by claim_id
),

amounts as (
    select if(is_own is not null and outcome = 'after_valuation', if(is_own, null, 'filtered_out'), outcome) as counted_as, amount
    from others
    left join listed using (claim_id)
    qualify {{ is_last_listing("if(is_own is false, null, outcome),") | sql }}
    union all
    select 'used', incurred from claims
)

select
    counted_as as outcome,
    coalesce(sum(amount::decimal(18, 4)), 0) as amount,
    coalesce(sum(abs(amount)::decimal(18, 4)), 0) as gross_amount
from amounts
where counted_as is not null
group by counted_as
