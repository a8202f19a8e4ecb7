{# Expressions that the claims' queries share. #}

{# Spreadsheets drop leading zeros, and systems differ in case. #}
{% macro loosely(column) %}ltrim(upper({{ column | sql }}), '0'){% endmacro %}

{# A label or an id without its case, its marks and the leading zeros of its numbers. #}
{% macro folded(column) %}
regexp_replace(regexp_replace(upper({{ column | sql }}), '(^|[^0-9])0+([0-9])', '\1\2', 'g'), '[^\p{L}\p{N}]', '', 'g')
{%- endmacro %}

{# The loss that a row is of, whatever its claim is called. #}
{% macro loss_slot() %}hash({{ loosely("policy_id") | sql }}, loss_date){% endmacro %}

{# The valuations, numbered in order. A date that only a few stray rows have is none. #}
{% macro valuations(valuation) %}
select valuation_date, row_number() over (order by valuation_date) as number
from (
    select valuation_date, count(*) as rows
    from claim_rows
    where in_filter and valuation_date <= {{ valuation }}
    group by valuation_date
    qualify rows >= 0.05 * max(rows) over (order by valuation_date)
)
{% endmacro %}

{% macro covers(policy, by_year) %}
    {% if by_year %}
year(claims.loss_date) between year({{ policy | name }}.effective_date) and year({{ policy | name }}.expiration_date - 1)
    {%- else %}
claims.loss_date >= {{ policy | name }}.effective_date and claims.loss_date < {{ policy | name }}.expiration_date
    {%- endif %}
{% endmacro %}

{# A claim whose risk is blank could be of any. #}
{% macro same_risk(policy, risks) %}
(true
{%- for column in risks %}
 and (claims.{{ column | name }} is null
    or ltrim(upper({{ policy | name }}.{{ column | name }}), '0') is not distinct from ltrim(upper(claims.{{ column | name }}), '0'))
{%- endfor %})
{%- endmacro %}
