-- Rating cells: exposure, claims and capped losses by accident year and combination of levels.
-- The unit behind a cell is a policy row's part of one year. Claims that cost nothing,
-- catastrophes and claims without a policy stay out.
{% set levels %}{% for column in factors %}{{ column | name }}, {% endfor %}{% endset %}
with years as (
    select unnest({{ years }}, recursive := true)
),

pieces as not materialized (
    select
        row_id,
        year,
        {{ levels | sql }}
        sum_insured,
        exposure * (least(expiration_date, ends) - greatest(effective_date, starts))
            / (expiration_date - effective_date) as exposure
    from policies
    join years on effective_date < ends and expiration_date > starts
    where policies.exposure > 0
),

exposures as (
    select
        year,
        {{ levels | sql }}
    {% if spread != "losses" %}
        stable_sum(exposure * greatest(sum_insured - {{ cap if spread == "sum_insured_above_cap" else 0 }}, 0))
            as excess_weight,
    {% endif %}
        count(*) as rows,
        stable_sum(exposure) as exposure
    from pieces
    group by all
),

claims_by_piece as (
    select
        policy_row_id,
        years.year,
        {{ levels | sql }}
        exposure * (least(expiration_date, ends) - greatest(effective_date, starts))
            / (expiration_date - effective_date) as piece_exposure,
        count(*) as claims,
        stable_sum(capped) as loss,
        stable_sum((capped / 1000) ** 2) as thousands_squared
    from claims
    join claim_losses using (claim_key)
    join years on (quarter_index(claims.loss_date) + {{ offset }}) // 4 = years.year
    where capped > 0 and exposure > 0 and effective_date < ends and expiration_date > starts
    group by all
),

losses as (
    select
        year,
        {{ levels | sql }}
        sum(claims) as claims,
        stable_sum(claims * claims / piece_exposure) as claims_squared_per_exposure,
        stable_sum(loss) as loss,
        stable_sum(thousands_squared) * 1e6 as loss_squared
    from claims_by_piece
    group by all
)

select
    exposures.*,
    coalesce(claims, 0)::bigint as claims,
    coalesce(claims_squared_per_exposure, 0) as claims_squared_per_exposure,
    coalesce(loss, 0) as loss,
    coalesce(loss_squared, 0) as loss_squared
from exposures
left join losses using ({{ levels | sql }} year)
order by {{ levels | sql }} year
