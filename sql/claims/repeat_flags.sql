-- Claim rows that repeat or contradict another.
{% set keyed = has_ids and not transactions %}
with repeated as (
    select {% if keyed %}hash(claim_key, {% if not peril_is_label %}peril, {% endif %}valuation_date){% else %}hash(row_hash, valuation_date){% endif %} as slot
    from usable_claim_rows
    group by slot
    having count(*) > 1
),

compared as (
    select
        row_id,
        row_number() over (partition by slot, row_hash order by row_id) > 1 as is_repeat,
        min(row_hash) over (partition by slot) <> max(row_hash) over (partition by slot) as disagrees
    from usable_claim_rows
    join repeated
        on slot = {% if keyed %}hash(claim_key, {% if not peril_is_label %}peril, {% endif %}valuation_date){% else %}hash(row_hash, valuation_date){% endif %}

)

select row_id, if(disagrees, 'conflicting_rows', {{ "duplicate_row" if keyed else "repeated_row" }}) as rule
from compared
where disagrees or is_repeat
union all
select row_id, 'shared_claim_id' from usable_claim_rows where has_shared_id
