-- Each covered claim or incident, with its dates as known at the valuation and its indemnity apart from its ALAE.
with by_peril as (
    select
        claim_key,
    {% if transactions %}
        stable_sum(claim_rows.alae) as alae,
    {% else %}
        arg_max(claim_rows.alae, (claim_changes.valuation_date, row_id)) as alae,
    {% endif %}
        min(assertion_date) as assertion_date
    from claim_changes
    join claim_rows using (row_id)
    group by claim_key, claim_changes.peril
),

expenses as (
    select claim_key, stable_sum(alae) as defence, min(assertion_date) as stated from by_peril group by claim_key
),

dated as (
    select
        claim_key,
        claim_attachments.form,
        claim_attachments.expiration_date,
        claim_rows.loss_date as occurred,
        claims.loss_date as attached,
        claims.report_date,
        case
            when stated is null and (
                {{ not has_assertions }} or claims.paid - defence > 0.005
                -- Only a hybrid term can hold a reserve for what is still an incident.
                or (claim_attachments.form <> 'hybrid' and incurred - defence > 0.005)
            ) then claims.report_date
            when stated > {{ valuation }} or stated is null then null
            when claim_attachments.form = 'claims_made' then claims.report_date
            else greatest(stated, claims.report_date)
        end as asserted,
        claims.paid,
        incurred,
        defence,
        coalesce(regexp_matches(claims.status, '(?i)^(c|cl|closed.*|settled)$'), abs(incurred - claims.paid) < 0.005)
            as is_closed
    from claims
    join claim_rows using (row_id)
    join claim_attachments using (claim_key)
    join expenses using (claim_key)
    where claim_attachments.form is not null
)

select
    claim_key,
    datediff('month', {{ valuation }} + 1, occurred) as occurred,
    datediff('month', dated.occurred, asserted) as lag,
    (asserted - {{ valuation }} - 0.5) / 365.25 as years,
    quarter_index(attached) as attached_quarter,
    quarter_index(asserted) as asserted_quarter,
    asserted is not null as is_asserted,
    form = 'hybrid' and coalesce(asserted >= expiration_date, true) as is_late,
    is_closed,
    paid,
    incurred,
    incurred - defence as indemnity,
    defence
from dated
