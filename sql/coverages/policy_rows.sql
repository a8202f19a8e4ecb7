-- A coverage's policy rows, as if they had been read for it alone. A risk without premium for it has none.
{% from "coverages/parts.sql" import is_among, premium_of %}
{% from "policies/factors.sql" import level %}
{% set term %}hash(policy_id, effective_date{% for column in risks %}, {{ column | name }}{% endfor %}){% endset %}
with own as not materialized (
    select
    {% for column in common %}
        {{ column | name }},
    {% endfor %}
        {{ premium_of(premiums) | sql }} as premium,
        {{ premium_of(premiums) | sql }} as amount,
    {% for column, stored in columns.items() %}
        {% if stored %}{{ stored | name }}{% elif column == "exposure" %}term_years(effective_date, expiration_date){% else %}null::double{% endif %} as {{ column | name }},
    {% endfor %}
    from all_policy_rows
    where {{ is_among(rows) | sql }}{% if is_filtered %} or not in_filter{% endif %}

)

select
    * {% if factors %}exclude ({% for factor in factors %}{% for column in factor.switches or [factor.column] %}{{ column | name }}, {% endfor %}{% endfor %}){% endif %},
{% for factor in factors %}
    {{ level(factor) | sql }} as {{ factor.column | name }},
{% endfor %}
from own
{% if transactions %}
where {{ term | sql }} in (select {{ term | sql }} from own where premium <> 0)
{% else %}
where premium is distinct from 0
{% endif %}
{% if premiums %} or unreadable is not null{% endif %}
{% if is_filtered %} or not in_filter{% endif %}
