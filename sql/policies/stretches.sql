-- Premium transactions as stretches of cover with constant terms. Each transaction earns evenly
-- from its date to the term's end, so a stretch earns the sum of the daily rates so far.
with timed as (
    select
        *,
        -- Entered before the term starts, or an audit after it ends: either way for the whole term.
        if(transaction_date between effective_date and expiration_date - 1, transaction_date, effective_date) as starts,
        case
            when regexp_matches(transaction_type, '(?i)reinst|^r[is]$|^rei') then 'reinstates'
            when regexp_matches(transaction_type, '(?i)cancel|^c$|^cn$|^canc?$|^cxl|termin|lapse') then 'cancels'
        end as action
    from policy_transactions
),

running as (
    select
        row_id,
        source_file,
        source_line,
        policy_id,
    {% for column in risks %}
        {{ column | name }},
    {% endfor %}
        effective_date as written_date,
        starts,
        lead(starts, 1, expiration_date) over term as ends,
        sum(premium / (expiration_date - starts)) over term as daily_premium,
        max(abs(premium) / (expiration_date - starts)) over term as full_daily_premium,
    {% if has_exposure %}
        sum(exposure / (expiration_date - starts)) over term as daily_exposure,
    {% else %}
        exposure / (expiration_date - effective_date) as daily_exposure,
    {% endif %}
        last_value(action ignore nulls) over term as last_action,
        transaction_type is null as is_untyped,
        expiration_date - starts as days_left,
    {% for column, level in fills.items() %}
        coalesce(last_value({{ column | name }} ignore nulls) over term, {{ level }}) as {{ column | name }},
    {% endfor %}
        last_value(sum_insured ignore nulls) over term as sum_insured
    from timed
    window term as (
        partition by policy_id, {% for column in risks %}{{ column | name }}, {% endfor %}effective_date
        order by starts, transaction_date, row_id
        rows unbounded preceding
    )
),

judged as (
    select
        *,
        -- Without types, cover has ended when the premium left is only rounding.
        not (
            last_action is not distinct from 'cancels'
        {% if needs_premium %}
            or abs(daily_premium) <= greatest(0.01 * full_daily_premium, 0.01 / days_left)
        {% endif %}
            or (is_untyped and full_daily_premium > 0
                and abs(daily_premium) <= greatest(0.01 * full_daily_premium, 0.01 / days_left))
        ) as in_force
    from running
    where ends > starts
)

select
    row_id,
    source_file,
    source_line,
    policy_id,
{% for column in risks %}
    {{ column | name }},
{% endfor %}
    written_date,
    starts as effective_date,
    -- What a short-rate cancellation retains is earned on its day.
    if(in_force, ends, starts + 1) as expiration_date,
    daily_premium * (ends - starts) as premium,
    if(in_force, greatest(daily_exposure, 0) * (ends - starts), 0) as exposure,
    sum_insured,
{% for column in fills %}
    {{ column | name }},
{% endfor %}
    in_force
from judged
