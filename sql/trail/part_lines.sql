-- What each claim line gives to one year's losses or count of a part, as known on a day. What the cap takes from
-- a loss comes off its lines pro rata.
{% set is_paid = measure in ("paid_loss", "capped_paid") %}
with steps as (
    select row_id, claim_key, loss, {% if is_paid %}paid{% else %}incurred{% endif %} as amount
    from part_lines
    where year = {{ year }} and valuation_date <= {{ day }}::date
    {% if measure == "catastrophe_loss" %}
        and is_catastrophe
    {% elif measure not in ("reported_loss", "paid_loss") %}
        and not is_catastrophe
    {% endif %}
),

cut as (
    select loss, arg_max({% if is_paid %}excess_paid{% else %}excess{% endif %}, valuation_quarter) as excess
    from part_excess
    where valuation_quarter <= year({{ day }}::date) * 4 + quarter({{ day }}::date) - 1
    group by loss
),

shares as (
    select
        row_id,
    {% if measure == "claim_count" %}
        (row_id = max(row_id) over claim and ({{ with_zeros }} or abs(sum(amount) over claim) > 0.004))::integer
    {% elif measure in ("capped_loss", "capped_paid") %}
        amount * (1 - coalesce(excess / nullif(sum(amount) over (partition by loss), 0), 0))
    {% else %}
        amount
    {% endif %}
            as contribution
    from steps
    left join cut using (loss)
    window claim as (partition by claim_key)
)

select source_file, source_line, claim_id, contribution
from shares
join claim_rows using (row_id)
order by row_id
