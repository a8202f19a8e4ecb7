-- What each row changed in its claim. Amounts include ALAE and are net of recoveries. Between its
-- rows a claim stays as it was, so claims may be listed always, while open, or only when they change.
-- `alae` and `recovery` are the parts of `paid`.
with amounts as (
    select
        claim_key,
        {% if peril_is_label %}arg_max(peril, (valuation_date, row_id)) over (partition by claim_key) as {% endif %}peril,
        row_id,
        coalesce(valuation_date, {{ valuation }}) as valuation_date,
        paid + alae - recovery as net_paid,
        case_reserve,
        alae,
        recovery
    from usable_claim_rows
),

{% if transactions %}
balances as (
    select *, coalesce(last_value(case_reserve ignore nulls) over history, 0) as balance
    from amounts
    window history as (partition by claim_key, peril order by valuation_date, row_id rows unbounded preceding)
),
{% endif %}

changes as (
    select
        claim_key,
        peril,
        row_id,
        valuation_date,
    {% for part in ("alae", "recovery") %}
        {{ part | name }}{% if part in columns and not transactions %} - lag({{ part | name }}, 1, 0) over history{% endif %} as {{ part | name }},
    {% endfor %}
    {% if not transactions %}
        net_paid - lag(net_paid, 1, 0) over history as paid,
        case_reserve - lag(case_reserve, 1, 0) over history as case_reserve
    from amounts
    {% else %}
        net_paid as paid,
        {% if balances %}balance - lag(balance, 1, 0) over history as {% endif %}case_reserve
    from balances
    {% endif %}
    window history as (partition by claim_key, peril order by valuation_date, row_id)
)

select claim_key, peril, row_id, valuation_date, paid, case_reserve, alae, recovery from changes
