-- Rating cells: exposure, claims and capped losses by accident year and combination of levels.
-- The unit behind a cell is a policy row's part of one year. Claims that cost nothing,
-- catastrophes and claims without a policy or a class stay out. Where the claims stand on the policy rows,
-- a row counts whole in the year in which it starts.
{% from "rating/parts.sql" import to_current_level %}
{% set keys %}{% for column in factors %}{{ column | name }}, {% endfor %}{% if folds %}fold, {% endif %}year{% endset %}
{# A claim is in the fold of the policy row that it was matched to, however it spells that policy's id. #}
{% macro with_folds(table) %}
(
        select own.*
    {% if folds %}
            , ((md5_number({{ ("matched" if table == "claims" else "own") | name }}.policy_id || {{ seed | string }}) >> 64)::ubigint % {{ folds }})::integer as fold
    {% endif %}
        from {{ (prefix ~ table) | name }} as own
    {% if folds and table == "claims" %}
        join policies as matched on matched.row_id = own.policy_row_id
    {% endif %}
    ) as {{ table | name }}
{% endmacro %}
{% set piece %}
        {% for column in factors %}{{ column | name }}, {% endfor %}
        {% if folds %}fold,{% endif %}
        years.year,
        exposure
        {% if not whole_terms %}
            * (least(expiration_date, ends) - greatest(effective_date, starts)) / (expiration_date - effective_date)
        {% endif %}
{% endset %}
with years as (
    select unnest({{ years }}, recursive := true)
),

{% if peril is none %}
costs as (select claim_key, capped from claim_losses),
{% else %}
-- A peril's share of its claim's capped loss.
costs as (
    select claim_key, any_value(capped / incurred) * stable_sum(claim_changes.paid + case_reserve) as capped
    from claim_changes
    join claim_losses using (claim_key)
    where if(peril = '', '(blank)', peril) = {{ peril }} and capped > 0
    group by claim_key
),
{% endif %}

pieces as not materialized (
    select
        row_id,
        starts,
        sum_insured,
    {% if rate_levels %}
        premium / exposure * {{ to_current_level(rate_levels.changes, rate_levels.in_force) | sql }} as rate,
    {% endif %}
        {{ piece | sql }} as piece_exposure
    from {{ with_folds("policies") | sql }}
    join years on effective_date < ends and expiration_date > starts
    where exposure > 0 {% if whole_terms %} and effective_date >= starts {% endif %}

    {% for first, last in not_written %}
        and written_date not between {{ first }} and {{ last }}
    {% endfor %}
    {% if has_unrated %}
        and policy_id not in (from unrated_policies)
    {% endif %}
),

claims_by_piece as (
    select
        policy_row_id as row_id,
        starts,
        {{ piece | sql }} as piece_exposure,
        count(*) as claims,
        stable_sum(capped) as loss,
        stable_sum(ln(capped)) as log_loss,
        stable_sum((capped / 1000) ** 2) as thousands_squared
    from {{ with_folds("claims") | sql }}
    join costs using (claim_key)
    join years on (quarter_index(claims.loss_date) + {{ offset }}) // 4 = years.year and claims.loss_date >= starts and claims.loss_date < ends
    where capped > 0.004 and exposure > 0 and effective_date < ends and expiration_date > starts
    group by all
),

{% if alike %}
units as (
    select {{ keys | sql }}, piece_exposure, coalesce(claims, 0) as each_claims, count(*) as rows
    from pieces
    left join (select row_id, starts, claims from claims_by_piece) using (row_id, starts)
    group by all
)

select {{ keys | sql }}, rows, rows * piece_exposure as exposure, rows * each_claims as claims
from units
order by all
{% else %}
exposures as (
    select
        {{ keys | sql }},
    {% if rate_levels %}
        stable_sum(piece_exposure * rate) as premium,
    {% endif %}
    {% if spread.startswith("sum_insured") %}
        stable_sum(piece_exposure * greatest(sum_insured - {{ cap if spread == "sum_insured_above_cap" else 0 }}, 0))
            as excess_weight,
    {% endif %}
        count(*) as rows,
        stable_sum(piece_exposure) as exposure
    from pieces
    group by all
),

losses as (
    select
        {{ keys | sql }},
        stable_sum(claims * claims / piece_exposure) as claims_squared_per_exposure,
        stable_sum(claims * ln(claims / piece_exposure)) as claims_log_rate,
        stable_sum((loss / 1000) ** 2 / piece_exposure) * 1e6 as loss_squared_per_exposure,
        stable_sum(thousands_squared) * 1e6 as loss_squared,
        stable_sum(log_loss) as log_loss,
        stable_sum(loss) as loss,
    {% if whole_terms %}
        count(*) as sizes_seen,
    {% endif %}
        sum(claims)::bigint as claims
    from claims_by_piece
    group by all
)

select
    exposures.*,
{% for column in ["claims", "loss", "claims_squared_per_exposure", "claims_log_rate", "loss_squared", "loss_squared_per_exposure", "log_loss"] + ["sizes_seen"] * whole_terms %}
    coalesce(losses.{{ column | name }}, 0) as {{ column | name }},
{% endfor %}
from exposures
left join losses using ({{ keys | sql }})
order by {{ keys | sql }}
{% endif %}
