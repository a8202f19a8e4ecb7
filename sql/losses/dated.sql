-- Each claim of the dates that count, with the quarter that it is grouped by, and the event that it belongs to.
{% from "losses/parts.sql" import is_flag, is_of_event, origin_date, scattered_occurrences %}
{% if events %}
with marked as (
    select
        claims.* replace (
            case {% for event in events %} when {{ is_of_event(event) | sql }} then {{ event.name }} {% endfor %} else claims.catastrophe_id end
                as catastrophe_id
        ),
        {% for event in events %}{{ is_of_event(event) | sql }} or {% endfor %}false as is_declared
    from claims
    join claim_rows using (row_id)
)

{% endif %}
select
    claim_key,
    incurred,
    paid,
    alae,
    recovery,
    loss_date,
    catastrophe_id,
    {% if events %}coalesce(is_declared, false){% else %}false{% endif %} as is_declared,
    least(quarter_index({{ origin_date(origin) | sql }}), {{ valuation_quarter }}) as origin_quarter,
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
    {% if events %}
        when is_declared then catastrophe_id
    {% endif %}
        when {{ is_flag() | sql }} then 'flagged on ' || loss_date
        else coalesce(catastrophe_id, occurrence)
    end as event
from {% if events %}marked{% else %}claims{% endif %}

{% if has_scattered %}
left join (select occurrence_id, true as is_scattered from ({{ scattered_occurrences() | sql }})) using (occurrence_id)
{% endif %}
where true
{% for first, last in cuts %}
    and {{ origin_date(origin) | sql }} not between {{ first }} and {{ last }}
{% endfor %}
