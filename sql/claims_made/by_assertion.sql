-- How capped losses changed, by the year that they attach to and the quarter of their assertion, which is null for an
-- incident. What an incident had cost counts from its assertion.
with steps as (
    select
        claim_key,
        year,
        cap,
        asserted_quarter,
        greatest(quarter_index(valuation_date), asserted_quarter) as valuation_quarter,
        stable_sum(claim_changes.paid {% if basis == "incurred" %} + case_reserve {% endif %}) as amount
    from claim_changes
    join claim_losses using (claim_key)
    join claims_made_claims using (claim_key)
    where not is_catastrophe
    group by all
),

capped as (
    select
        year,
        asserted_quarter,
        valuation_quarter,
        least(sum(amount) over so_far, cap) - least(sum(amount) over so_far - amount, cap) as amount,
        (row_number() over so_far = 1)::integer as claims
    from steps
    window so_far as (partition by claim_key order by valuation_quarter)
)

select year, asserted_quarter as origin_quarter, valuation_quarter, stable_sum(amount) as amount, sum(claims)::bigint as claims
from capped
group by all
order by all
