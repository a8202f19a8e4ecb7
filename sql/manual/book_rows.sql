-- A scope's accepted policy rows with what the manual needs of them. `term_days` is the length of their usual term.
-- With a `valuation`, only those in force then, and their premium at the current rate level.
{% from "rating/parts.sql" import to_current_level %}
with with_inputs as (
    select
        policies.*,
    {% for name, column in columns.items() %}
        {% if transactions %}
        last_value(extract.{{ column | name }} ignore nulls) over (
            partition by policies.policy_id, {% for risk in risks %}policies.{{ risk | name }}, {% endfor %}written_date
            order by policies.effective_date rows unbounded preceding
        )
        {% else %}
        extract.{{ column | name }}
        {% endif %}
            as {{ name | name }},
    {% endfor %}
        (written_date + to_months({{ term_months }}))::date - written_date as usual_days,
        policies.expiration_date - policies.effective_date as days
    from {{ extract | name }} as extract
    join (
        from policies
        where in_force {% if valuation and not transactions %}and expiration_date > {{ valuation }}{% endif %}

    ) as policies using (row_id)
)

select
    {{ scope }} as scope,
    row_id as source_row,
    policy_id,
{% if risks %}
    hash({% for risk in risks %}{{ risk | name }}{% if not loop.last %}, {% endif %}{% endfor %}) as own_risk,
{% else %}
    {% if is_wide %}row_id{% else %}0{% endif %}::ubigint as own_risk,
{% endif %}
{% if coverage is not none %}
    {{ coverage }} as coverage,
{% elif "coverage_name" in columns %}
    case lower(coverage_name) {% for name in coverages %} when {{ name.lower() }} then {{ loop.index0 }} {% endfor %} end as coverage,
{% else %}
    0 as coverage,
{% endif %}
    if(coverage is null, 'the manual lacks its coverage', null) as fault,
    written_date,
    effective_date,
    expiration_date,
    if(abs(days - usual_days) <= 3, days, usual_days) as term_days,
    premium,
    exposure,
    -- Without a column of exposure, half a year is 181 days or 184, and both are one term.
    if(exposure = term_years(effective_date, expiration_date), {{ term_months }} / 12, exposure * term_days / days) * {{ unit }} as of_term,
{% for name in inputs %}
    {{ (name if name in columns else "of_term") | name }} as {{ name | name }},
{% endfor %}
{% for name, column in levels.items() %}
    {% if column %}{{ column | name }}{% else %}null::varchar{% endif %} as {{ name | name }},
{% endfor %}
{% if valuation %}
    source_file,
    source_line,
    days = term_days as is_whole,
    {{ to_current_level(changes, in_force) | sql }} as to_current_level,
    premium * term_days / days * to_current_level as charged
from with_inputs
where exposure > 0 and effective_date <= {{ valuation }} and expiration_date > {{ valuation }}
{% else %}
from with_inputs
{% endif %}
