-- What each claim line gives to one year's losses or count, as known on a day. A line gives what it
-- changed in its claim; the lines of a capped loss are scaled down alike.
with steps as (
    select
        row_id,
        claim_key,
        loss,
        cap,
        {% if alae_is_outside is defined %}claim_changes.alae{% else %}0{% endif %} as outside,
    {% if measure == "alae" %}
        claim_changes.alae as amount
    {% elif measure == "recoveries" %}
        claim_changes.recovery as amount
    {% else %}
        claim_changes.paid {% if measure not in ("paid_loss", "capped_paid") %} + case_reserve {% endif %} as amount
    {% endif %}
    from claim_changes
    join claim_losses using (claim_key)
    where year = {{ year }} and valuation_date <= {{ day }}::date
    {% if measure == "catastrophe_loss" %}
        and is_catastrophe
    {% elif measure not in ("reported_loss", "paid_loss", "alae", "recoveries") %}
        and not is_catastrophe
    {% endif %}
),

shares as (
    select
        row_id,
    {% if measure == "claim_count" %}
        (row_id = max(row_id) over claim and ({{ with_zeros }} or abs(sum(amount) over claim) > 0.004))::integer
    {% elif measure in ("capped_loss", "capped_paid") %}
        outside + (amount - outside) * least(1, cap / greatest(sum(amount - outside) over (partition by loss), cap))
    {% else %}
        amount
    {% endif %}
            as contribution
    from steps
    window claim as (partition by claim_key)
)

select source_file, source_line, claim_id, contribution
from shares
join claim_rows using (row_id)
order by row_id
