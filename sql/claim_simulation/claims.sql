-- Each claim other than catastrophes: whether it is open, when it was first seen closed, and its amounts.
-- Dates are days from the valuation. A claim is open if it holds a case reserve or its status says so;
-- in listings without a status, if it has no closing date.
with entries as (
    select
        claim_key,
        changes.peril,
        row_id,
        changes.valuation_date,
        changes.paid + changes.case_reserve as incurred,
        changes.case_reserve,
        claim_rows.alae,
    {% if by_close_date %}
        close_date is null as says_open,
    {% else %}
        regexp_full_match(status, '(?i)o|op|r|(re-? ?)?open.*|pending|active') as says_open,
    {% endif %}
        not says_open and not regexp_full_match(status, '(?i)c|cl|closed.*|settled') as is_unknown
    from claim_changes as changes
    join claim_rows using (row_id)
),

days as (
    select
        claim_key,
        valuation_date,
        stable_sum(incurred) as incurred,
        stable_sum(case_reserve) as case_reserve,
        coalesce(bool_or(says_open), false) as says_open,
        coalesce(bool_or(is_unknown), false) as is_unknown
    from entries
    group by all
),

states as (
    select
        claim_key,
        valuation_date,
        is_unknown,
        sum(incurred) over so_far as estimate,
        says_open or sum(case_reserve) over so_far > 0.004 as is_open,
        lead(valuation_date) over (partition by claim_key order by valuation_date) as next_valuation
    from days
    window so_far as (partition by claim_key order by valuation_date)
),

lives as (
    select
        claim_key,
        arg_max(is_open, valuation_date) as is_open,
        arg_max(is_unknown, valuation_date) as has_unknown_status,
        coalesce(max(next_valuation) filter (is_open), min(valuation_date)) as seen_closed
    from states
    group by claim_key
),

halfway as (
    select claim_key, coalesce(
        arg_max(estimate, valuation_date) filter (valuation_date - report_date <= (seen_closed - report_date) / 2),
        arg_min(estimate, valuation_date)
    ) as estimate
    from states
    join lives using (claim_key)
    join claims using (claim_key)
    where states.is_open
    group by claim_key
),

expenses as (
    select claim_key, stable_sum(alae) as expense
    from (
        select claim_key, {% if transactions %}stable_sum(alae){% else %}arg_max(alae, (valuation_date, row_id)){% endif %} as alae
        from entries
        group by claim_key, peril
    )
    group by claim_key
)

select
    claim_key,
    claim_losses.year,
    (quarter_index(least(claims.report_date, {{ valuation }})) + {{ offset }}) // 4 as report_year,
    claims.loss_date - {{ valuation }} as accident,
    claims.report_date - {{ valuation }} as report,
    claim_rows.report_date is not null as has_lag,
    is_open,
    has_unknown_status,
    (close_date - {{ valuation }})::double as close_date,
    seen_closed - {{ valuation }} as seen_closed,
    if(is_open, claims.paid, claims.incurred) - expense as indemnity,
    expense,
    if(is_open, claims.incurred - claims.paid, 0) as case_reserve,
    greatest(coalesce(halfway.estimate, 0), 0) as earlier_estimate
from claims
join claim_losses using (claim_key)
join lives using (claim_key)
join expenses using (claim_key)
left join halfway using (claim_key)
join claim_rows on claim_rows.row_id = claims.row_id
where not is_catastrophe
order by claim_key
