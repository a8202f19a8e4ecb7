-- The share of claims that start only after another claim of the same loss was last heard of, still holding a reserve.
with lives as (
    select
        slot,
        coalesce(claim_aliases.claim_key, namesakes.claim_key) as key,
        min(valuation_date) as first,
        max(valuation_date) as last,
        {% if are_changes %}sum(case_reserve){% else %}arg_max(case_reserve, valuation_date){% endif %} as reserve
    from namesakes
    left join claim_aliases on spelled = namesakes.claim_key
    group by all
)

select count(distinct later.key) / greatest((select count(*) from latest_claims), 100) as share
from lives as later
join lives as earlier using (slot)
where later.first > earlier.last and earlier.reserve > 0.004
