-- Each claim with the quarter that it is grouped by, and the event that it belongs to.
{% from "losses/parts.sql" import is_flag, scattered_occurrences %}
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
    coalesce(
    {% if has_scattered %}
        if(is_scattered,
            'occurrence ' || occurrence_id || ' on ' || coalesce(policy_id, claim_key) || ' ' || loss_date, null),
    {% endif %}
        'occurrence ' || occurrence_id,
        'claim ' || claim_key
    ) as occurrence,
    -- A flag that only says "yes" names no event, so each day's flagged claims are one.
    case
        when {{ is_flag() | sql }} then 'flagged on ' || loss_date
        else coalesce(catastrophe_id, occurrence)
    end as event
from claims
{% if has_scattered %}
left join (select occurrence_id, true as is_scattered from ({{ scattered_occurrences() | sql }})) using (occurrence_id)
{% endif %}
