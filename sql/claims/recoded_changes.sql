-- The changes of claims with a recoded peril. The row that brings the new peril takes back the old one's amounts,
-- and the claim's earlier rows are restated under the new.
with recoded as (
    select * from recodes where is_recoded
),

amounts as (
    select claim_key, peril, row_id, valuation_date, paid + alae - recovery as paid, case_reserve, alae, recovery,
        true as is_listed
    from usable_claim_rows
    semi join recoded using (claim_key)
    union all
    select claim_key, peril, row_id, valuation_date, 0, 0, 0, 0, false from recoded
),

steps as (
    select
        * replace (
    {% for amount in ("paid", "case_reserve", "alae", "recovery") %}
            {{ amount | name }} - lag({{ amount | name }}, 1, 0) over history as {{ amount | name }},
    {% endfor %}
        )
    from amounts
    window history as (partition by claim_key, peril order by valuation_date, row_id)
),

changes as (
    select
        claim_key,
        any_value(peril) filter (is_listed) as peril,
        row_id,
        valuation_date,
        stable_sum(paid) as paid,
        stable_sum(case_reserve) as case_reserve,
        stable_sum(alae) as alae,
        stable_sum(recovery) as recovery
    from steps
    group by claim_key, row_id, valuation_date
)

select changes.* replace (coalesce(new_peril, changes.peril) as peril)
from changes
asof left join recoded
    on recoded.claim_key = changes.claim_key and recoded.peril = changes.peril and recoded.valuation_date > changes.valuation_date
