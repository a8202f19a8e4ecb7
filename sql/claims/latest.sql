-- Each claim as its latest row describes it.
{% set order = "(coalesce(valuation_date - date '1900-01-01', 0)::hugeint << 64) + row_id" %}
{% set labels = ["occurrence_id", "catastrophe_id"] + risks %}
with last_rows as (
    select
        claim_key,
        arg_max(row_id, {{ order | sql }}) as row_id,
        min(valuation_date) as first_valuation,
    {% for column in labels %}
        {% if column not in columns or (by_latest_row and column not in risks) %}
        null::varchar
        {% elif transactions or column in risks %}
        -- A transaction may leave these out.
        arg_max({{ column | name }}, {{ order | sql }})
        {% else %}
        -- So may a peril's row. What that same peril said at an earlier valuation has been withdrawn.
        max({{ column | name }}) filter (is_current)
        {% endif %}
            as {{ ("any_" ~ column) | name }},
    {% endfor %}
    from (
        select *,
        {% if not by_latest_row and not transactions and ("occurrence_id" in columns or "catastrophe_id" in columns) %}
            valuation_date is not distinct from max(valuation_date) over (partition by claim_key, peril) as is_current
        {% endif %}
        from usable_claim_rows
    )
    group by claim_key
)

select
    last_rows.claim_key,
    row_id,
    source_file,
    source_line,
    policy_id,
    loss_date,
    greatest(coalesce(report_date, first_valuation, loss_date), loss_date) as report_date,
    status,
{% for column in labels %}
    coalesce({{ column | name }}, {{ ("any_" ~ column) | name }}) as {{ column | name }},
{% endfor %}
from claim_rows
join last_rows using (row_id)
