-- Each claim after catastrophes are taken out whole and the rest is capped. `loss` is what the cap
-- applies to: a claim or an occurrence, whose claims share the capped amount pro rata. `outside` is the ALAE
-- that a limit leaves whole.
with large_events as (
    select event from dated_claims
    where {{ threshold is not none }}
    group by event
    having stable_sum(incurred) > {{ threshold }}::double
),

sorted as (
    select
        *,
        ({{ by_flag }} and catastrophe_id is not null) or is_declared or is_above_threshold as is_catastrophe,
        if({{ alae_is_outside }}, alae, 0) as outside,
        {% if per == "occurrence" %}occurrence{% else %}claim_key{% endif %} as loss
    from (select *, event in (from large_events) as is_above_threshold from dated_claims)
),

losses as (
    select loss, is_catastrophe, min(origin_quarter) as origin_quarter, stable_sum(incurred - outside) as whole
    from sorted
    group by all
)

select
    claim_key,
    loss,
    is_catastrophe,
    if(is_catastrophe, event, null) as event,
    is_above_threshold,
    loss_date,
    losses.origin_quarter,
    year,
    cap,
    paid,
    incurred,
    alae,
    recovery,
    outside,
    case
        when is_catastrophe then 0
        when whole > cap then (incurred - outside) / whole * cap + outside
        else incurred
    end as capped
from sorted
join losses using (loss, is_catastrophe)
join yearly_caps on year = (losses.origin_quarter + {{ offset }}) // 4
