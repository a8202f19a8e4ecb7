{# Expressions that the quality queries share. #}

{# A row that this filing judges: in its filter, and not dated after its valuation. #}
{% macro in_scope(valuation) %}
(in_filter and coalesce(known_from <= {{ valuation }}, true))
{%- endmacro %}

{% macro not_flagged(flags, rules) %}
row_id not in (select row_id from {{ flags | name }} where list_contains({{ rules }}, rule))
{%- endmacro %}

{# Entries for a list of broken rules: those that any extract can break, and the user's own. #}
{% macro common_rules(expectations) %}
            if(defect is not null, 'malformed_row', null),
            if(defect is null and unreadable is not null, 'unreadable_value', null),
{% for rule, column, e in expectations %}
            if(false
                {%- if e.required %} or {{ column | name }} is null{% endif %}
                {%- if e.min is not none %} or {{ column | name }} < {{ e.min }}{% endif %}
                {%- if e.max is not none %} or {{ column | name }} > {{ e.max }}{% endif %}
                {%- if e.values is not none %} or not list_contains({{ e.values }}, regexp_replace({{ column | name }}::varchar, '^([0-9]+)\.0+$', '\1')){% endif %}
                {%- if e.pattern is not none %} or not regexp_full_match({{ column | name }}::varchar, {{ e.pattern }}){% endif -%}
            , {{ rule }}, null),
{% endfor %}
{%- endmacro %}

{# Of cumulative rows, whether a row is of the last valuation that lists its claim, among those alike in `within`. #}
{% macro is_last_listing(within="") %}
valuation_date is not distinct from max(valuation_date) over (
    partition by {{ within | sql }} coalesce(claim_id, row_id::varchar), policy_id, peril
)
{%- endmacro %}
