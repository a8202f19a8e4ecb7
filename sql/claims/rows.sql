-- Every row of the claim extract in canonical columns, whichever of them the file has.
{% macro or_null(column, type) %}{% if column in has %}{{ column | name }}{% else %}null::{{ type | sql }}{% endif %}{% endmacro %}
{# The label of an event, unless it is one of the ways of saying that there is none. #}
{% macro event(column) %}
    {% if column in has %}
case
    when not regexp_full_match({{ column | name }}, '(?i)[0.]+|-1|[-_?*x. ]+|no?|f|false|nil|nein|\(?(blank|empty|none)\)?'
        || '|n\.?a\.?|not[-_ ]?(applicable|available)|unk(nown)?|tb[acd]|missing|unassigned|default'
        || '|(non?|not)[-_ ]?(a )?(cat(astroph(e|ic))?|event)([-_ ]?(loss|claim|event))?|nc|ncat|attritional|normal|ordinary|regular|standard')
        and not list_contains({{ no_event }}::varchar[], lower({{ column | name }}))
    then {{ column | name }}
end
    {% else %}
null::varchar
    {% endif %}
{% endmacro %}
with canonical as (
    select
        row_id,
        source_file,
        source_line,
        {% if "claim_id" in has %}claim_id{% else %}source_file || ':' || source_line{% endif %} as claim_id,
        {{ or_null("policy_id", "varchar") | sql }} as policy_id,
    {% for column in risks %}
        {{ or_null(column, "varchar") | sql }} as {{ column | name }},
    {% endfor %}
    {% if on_policy_rows %}
        {{ or_null("claim_count", "double") | sql }} as claim_count,
    {% endif %}
    {% if "year" in has or period %}
        make_date({{ period or "year" | name }}, 7, 2) as loss_date,
    {% elif "effective_date" in has %}
        effective_date as loss_date,
    {% else %}
        loss_date,
    {% endif %}
        {{ or_null("report_date", "date") | sql }} as report_date,
    {% if valuations %}
        case source_file {% for file, day in valuations %} when {{ file }} then {{ day }} {% endfor %} end
    {% else %}
        {{ or_null("valuation_date", "date") | sql }}
    {% endif %}
            as valuation_date,
        {{ or_null("paid", "double") | sql }} as stated_paid,
        {{ or_null("case_reserve", "double") | sql }} as stated_case,
        {{ or_null("incurred", "double") | sql }} as stated_incurred,
        coalesce({{ or_null("alae", "double") | sql }}, 0) as alae,
        coalesce({{ or_null("recovery", "double") | sql }}, 0) as recovery,
        {{ or_null("status", "varchar") | sql }} as status,
        coalesce({{ or_null("peril", "varchar") | sql }}, '') as peril,
        {{ event("occurrence_id") | sql }} as occurrence_id,
        {{ event("catastrophe_id") | sql }} as catastrophe_id,
    {% for column in tested %}
        {{ column | name }},
    {% endfor %}
    {% for column, type in added.items() %}
        {{ or_null(column, type) | sql }} as {{ column | name }},
    {% endfor %}
        in_filter,
        defect,
        unreadable,
        row_hash,
    {% if whole %}
        part
    {% endif %}
    from typed_rows
),

-- A blank amount is zero where the row has another. A blank balance means "unchanged".
amounts as (
    select
        * exclude (stated_paid, stated_case),
    {% if "paid" in has %}
        coalesce(stated_paid, stated_incurred - stated_case, 0) as paid,
        coalesce(stated_case, stated_incurred - paid{% if not balances %}, 0{% endif %}) as case_reserve,
    {% else %}
        stated_incurred - coalesce(stated_case, 0) as paid,
        coalesce(stated_case, 0) as case_reserve,
    {% endif %}
        {% if "paid" in has %}stated_paid is null and stated_incurred is null{% else %}false{% endif %} as is_paid_blank,
        coalesce(stated_paid, stated_case, stated_incurred, nullif(alae, 0), nullif(recovery, 0)) is not null
            and paid is not null as has_amount
    from canonical
)

select
    *,
    coalesce(valuation_date, greatest(report_date, loss_date)) as known_from,
    paid {% if not balances %} + case_reserve {% endif %} + alae - recovery as amount
from amounts
