-- Every row of the policy extract in canonical columns, whichever of them the file has.
{# Where the claims stand on the rows, cover that runs past the day on which they were counted has had none yet. #}
{% from "policies/factors.sql" import level, switched_on %}
{% set is_cut = counted_to and "expiration_date" in has %}
{% macro so_far() %}
    {% if is_cut %}
 * if({{ counted_to }} between effective_date and first_day_off - 1, ({{ counted_to }} + 1 - effective_date) / (first_day_off - effective_date), 1)
    {% endif %}
{% endmacro %}
{% macro stated_premium() %}
{% if "premium" in has %}dated.premium{% else %}({% for column in premiums %}coalesce({{ column | name }}, 0) + {% endfor %}0::double){% endif %}
{% endmacro %}
with dated as (
    select
        *,
    {% if "year" in has or period %}
        make_date({{ period or "year" | name }}, 1, 1) as effective_date,
        make_date({{ period or "year" | name }} + 1, 1, 1) as first_day_off,
    {% else %}
        expiration_date + {{ 1 if inclusive else 0 }} as first_day_off,
    {% endif %}
    {% for factor in factors if factor.switches %}
        {{ switched_on(factor) | sql }} as {{ (factor.column ~ "_on") | name }},
    {% endfor %}
    from typed_rows
)

select
    row_id,
    source_file,
    source_line,
    {% if "policy_id" in has %}policy_id{% else %}source_file || ':' || source_line{% endif %} as policy_id,
{% for column in risks %}
    {{ column | name }},
{% endfor %}
    effective_date,
{% if is_cut %}
    if({{ counted_to }} between effective_date and first_day_off - 1, {{ counted_to }} + 1, first_day_off) as expiration_date,
{% else %}
    first_day_off as expiration_date,
{% endif %}
{% if "transaction_date" in has %}
    transaction_date,
    {% if "transaction_type" in has %}transaction_type{% else %}null::varchar as transaction_type{% endif %},
    {% if "booking_date" in has %}greatest(booking_date, transaction_date){% else %}transaction_date{% endif %} as known_from,
{% else %}
    effective_date as known_from,
{% endif %}
    {{ stated_premium() | sql }}{{ so_far() | sql }} as premium,
    {% if "exposure" in has %}exposure{% else %}term_years(effective_date, first_day_off){% endif %}{{ so_far() | sql }} as exposure,
    {% if "sum_insured" in has %}sum_insured{% else %}null::double as sum_insured{% endif %},
{% for factor in factors %}
    {{ level(factor) | sql }} as {{ factor.column | name }},
{% endfor %}
{% for column in tested %}
    {{ column | name }},
{% endfor %}
{% for column, type in added.items() %}
    {% if column not in has %}null::{{ type | sql }} as {% endif %}{{ column | name }},
{% endfor %}
    {{ stated_premium() | sql }} as amount,
    in_filter,
    defect,
    nullif(concat_ws('; ', unreadable
    {% for factor in factors if factor.switches %}
        , if(len({{ (factor.column ~ "_on") | name }}) > 1,
            {{ factor.name }} || ' = ' || array_to_string({{ (factor.column ~ "_on") | name }}, ' and '), null)
    {% endfor %}
    ), '') as unreadable,
    row_hash,
{% if whole %}
    part
{% endif %}
from dated
{% if whole %}
order by part
{% endif %}
