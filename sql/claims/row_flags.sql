-- The rules that a claim row breaks by itself, and the rows whose policy the filter leaves out.
{% from "quality/parts.sql" import in_scope, common_rules %}
with judged as (
    select
        row_id,
        defect is null and unreadable is null as is_read,
        {% if by_year %}make_date(year(loss_date), 1, 1){% else %}loss_date{% endif %} as earliest_loss,
        concat_ws(' ',
{{ common_rules(expectations) | sql }}
            if(is_read and (
                claim_id is null or loss_date is null or (not has_amount {% if on_policy_rows %} and claim_count > 0 {% endif %})
                {% if has_valuations %} or valuation_date is null {% endif %}
            ), 'missing_value', null),
            if(known_from > {{ extract_end }}, 'date_beyond_extract', null),
            if(valuation_date < earliest_loss, 'valuation_before_loss', null),
            if(report_date < earliest_loss, 'report_before_loss', null),
            if(report_date - loss_date > {{ max_report_lag }}, 'late_report', null),
        {% if has_counts %}
            if(claim_count < 0 or claim_count % 1 <> 0 or claim_count > {{ most_claims }}, 'impossible_count', null),
            if(coalesce(claim_count, 0) = 0 and abs(amount) > 0.004, 'amount_without_count', null),
        {% endif %}
        {% if not transactions %}
            if(is_read and has_amount and is_paid_blank, 'blank_paid', null),
            if(paid + case_reserve < 0, 'negative_loss', null),
            if(regexp_matches(status, '(?i)^(c|cl|closed.*|settled)$') and case_reserve > 0, 'closed_with_reserve', null),
        {% endif %}
            if(abs(stated_incurred - paid - case_reserve) > 1, 'incurred_mismatch', null)
        ) as rules,
    {% if filtered %}
        coalesce(policy_id in (
            select policy_id from policy_rows where policy_id is not null group by policy_id having not bool_or(in_filter)
        ), false)
    {% else %}
        false
    {% endif %}
            as is_elsewhere
    from claim_rows
    where {{ in_scope(valuation) | sql }} or (in_filter and (known_from > {{ extract_end }} or is_elsewhere))
)

select row_id, unnest(string_split(if(is_elsewhere, 'filtered_out', rules), ' ')) as rule
from judged
where rules <> '' or is_elsewhere
