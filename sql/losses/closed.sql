-- The claims that were closed with a payment, by the quarter of their last change. Catastrophes stay out.
with histories as (
    select claim_key, max(valuation_date) filter (abs(claim_changes.paid) + abs(case_reserve) > 0.004) as last_change
    from claim_changes
    join claim_losses using (claim_key)
    where not is_catastrophe
    group by claim_key
)

select quarter_index(last_change) as quarter, count(*) as claims
from histories
join claims using (claim_key)
where paid > 0.004 and abs(incurred - paid) <= 0.004 and not coalesce(regexp_matches(status, '(?i)^(re-?)?o|pend|active'), false)
group by all
order by all
