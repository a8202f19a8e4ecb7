-- Each peril that a claim's rows stop naming at a valuation, with the row that may have taken its place there.
{% from "claims/parts.sql" import folded %}
with listed as materialized (
    select
        claim_key, peril, valuation_date, row_id, paid, case_reserve,
        dense_rank() over (partition by claim_key order by valuation_date) as visit
    from usable_claim_rows
    where claim_key in (select claim_key from usable_claim_rows group by claim_key having min(peril) <> max(peril))
),

spans as materialized (
    select *, lag(visit) over series as visit_before, lead(visit) over series as visit_after
    from listed
    window series as (partition by claim_key, peril order by visit, row_id)
),

came as (
    select * from spans where visit > 1 and visit_before is distinct from visit - 1
),

gone as (
    select * from spans where visit_after is distinct from visit + 1
),

pairs as (
    select
        claim_key,
        gone.peril,
        gone.row_id as last_row_id,
        came.valuation_date,
        came.row_id,
        came.peril as new_peril,
        came.visit = gone.visit + 1 as is_next,
        gone.case_reserve > 0.004 as was_open,
        {{ folded("came.peril") | sql }} = {{ folded("gone.peril") | sql }} as is_respelled,
        abs(came.paid + came.case_reserve - gone.paid - gone.case_reserve) as distance,
        distance < 0.005 and abs(came.paid - gone.paid) < 0.005 and gone.paid > 0 as has_same_amounts,
        came.paid >= gone.paid - 0.005 as goes_on
    from gone
    join came using (claim_key)
    where came.visit > gone.visit and came.visit < coalesce(gone.visit_after, came.visit + 1)
    qualify row_number() over (partition by gone.row_id order by not is_respelled, came.visit, distance, came.row_id) = 1
),

parts as (
    select distinct claim_key from listed group by claim_key, visit having count(*) > 1
)

select
    pairs.*,
    claim_key in (from parts) as has_parts,
    exists (from parts) as any_has_parts
from pairs
union all by name
-- With nothing in its place.
select claim_key, gone.peril, gone.row_id as last_row_id, true as is_next, gone.case_reserve > 0.004 as was_open
from gone
where visit_after is null and row_id not in (select last_row_id from pairs)
    and visit < (select max(visit) from listed where listed.claim_key = gone.claim_key)
