-- `claim_changes` once the insured has borne the first part of each claim's loss. ALAE and recoveries stay whole.
with running as (
    select
        claim_changes.*,
        deductible,
        paid - alae + recovery as loss_paid,
        sum(paid - alae + recovery) over so_far as paid_so_far,
        sum(paid - alae + recovery + case_reserve) over so_far as incurred_so_far
    from claim_changes
    join claim_deductibles using (claim_key)
    window so_far as (partition by claim_key order by valuation_date, claim_changes.row_id rows unbounded preceding)
),

borne as (
    select
        *,
        least(greatest(paid_so_far, 0), coalesce(deductible, 0))
            - least(greatest(paid_so_far - loss_paid, 0), coalesce(deductible, 0)) as of_paid,
        least(greatest(incurred_so_far, 0), coalesce(deductible, 0))
            - least(greatest(incurred_so_far - loss_paid - case_reserve, 0), coalesce(deductible, 0)) as of_incurred
    from running
)

select
    claim_key,
    peril,
    row_id,
    valuation_date,
    paid - of_paid as paid,
    case_reserve - (of_incurred - of_paid) as case_reserve,
    alae,
    recovery,
    of_incurred as deducted
from borne
