-- Each claim as its latest row describes it.
with last_rows as (
    select
        arg_max(row_id, (coalesce(valuation_date - date '1900-01-01', 0)::hugeint << 64) + row_id) as row_id,
        min(valuation_date) as first_valuation,
        -- A transaction or a peril's row may leave these out.
    {% if by_latest_row %}
        null as any_occurrence_id, null as any_catastrophe_id
    {% else %}
        max(occurrence_id) as any_occurrence_id, max(catastrophe_id) as any_catastrophe_id
    {% endif %}
    from usable_claim_rows
    group by claim_key
)

select
    claim_key,
    row_id,
    source_file,
    source_line,
    policy_id,
    loss_date,
    greatest(coalesce(report_date, first_valuation, loss_date), loss_date) as report_date,
    status,
    coalesce(occurrence_id, any_occurrence_id) as occurrence_id,
    coalesce(catastrophe_id, any_catastrophe_id) as catastrophe_id
from usable_claim_rows
join last_rows using (row_id)
