-- Each claim with the quarter that it is grouped by, and the event that it belongs to.
select
    claim_key,
    incurred,
    paid,
    loss_date,
    catastrophe_id,
    least(
    {% if origin == "policy" %}
        quarter_index(coalesce(written_date, loss_date)),
    {% elif origin == "report" %}
        quarter_index(report_date),
    {% else %}
        quarter_index(loss_date),
    {% endif %}
        {{ valuation_quarter }}
    ) as origin_quarter,
    coalesce('occurrence ' || occurrence_id, 'claim ' || claim_key) as occurrence,
    -- A flag that only says "yes" names no event, so each day's flagged claims are one.
    case
        when regexp_full_match(catastrophe_id, '(?i)y|yes|t|true|1') then 'flagged on ' || loss_date
        else coalesce(catastrophe_id, occurrence)
    end as event
from claims
