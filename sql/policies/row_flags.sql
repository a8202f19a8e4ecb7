-- The rules that a policy row breaks by itself.
{% from "quality/parts.sql" import in_scope, common_rules %}
with judged as (
    select
        row_id,
        defect is null and unreadable is null as is_read,
        concat_ws(' ',
{{ common_rules(expectations) | sql }}
            if(is_read and (
                policy_id is null or effective_date is null or expiration_date is null or premium is null
                or exposure is null {% if transactions %} or transaction_date is null {% endif %}
            ), 'missing_value', null),
            if(is_read and (false {% for column in factors %} or {{ column | name }} is null {% endfor %}),
                'missing_factor', null),
            -- A term of no days and no premium is a policy cancelled from the start.
            if(expiration_date < effective_date or (expiration_date = effective_date and premium <> 0),
                'term_not_positive', null),
            if(expiration_date - effective_date > 11 * 366, 'term_too_long', null),
        {% if transactions %}
            if(transaction_date < effective_date or transaction_date >= expiration_date,
                'transaction_outside_term', null)
        {% else %}
            if(expiration_date > effective_date and (premium < 0 or exposure < 0), 'negative_premium', null),
            if({{ has_premium }} and expiration_date > effective_date and premium = 0, 'zero_premium', null)
        {% endif %}
        ) as rules
    from policy_rows
    where {{ in_scope(valuation) | sql }}
)

select row_id, unnest(string_split(rules, ' ')) as rule from judged where rules <> ''
