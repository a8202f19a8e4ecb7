-- The flags of the policy rows, with those that depend on whose a row is. A row of an unnamed coverage has no other.
{% from "coverages/parts.sql" import is_among, is_blank, is_of_any, premium_of %}
{% from "quality/parts.sql" import in_scope %}
with judged as (
    select
        row_id,
        defect is null and not {{ is_of_any(members | map(attribute="rows")) | sql }} as is_of_none,
        concat_ws(' ',
            if(is_of_none, if({{ is_blank(apart) | sql }}, 'no_coverage', 'filtered_out'), null),
        {% for own in members %}
            if({{ in_scope(valuation) | sql }} and unreadable is null and {{ is_among(own.rows) | sql }} and {{ premium_of(own.premiums) | sql }} <> 0,
                concat_ws(' ', null,
            {% for switches in own.switches %}
                    case {% for column in switches %}coalesce({{ column | name }}, 0) + {% endfor %}0
                        when 0 then 'missing_factor' when 1 then null else 'unreadable_value'
                    end,
            {% endfor %}
                    if({% for column in own.factors %}{{ column | name }} is null or {% endfor %}false, 'missing_factor', null),
                    if({{ not transactions }} and {{ premium_of(own.premiums) | sql }} < 0, 'negative_premium', null)
                ), null),
        {% endfor %}
            null
        ) as rules
    from policy_rows
    where in_filter
),

flags as materialized (
    select row_id, unnest(string_split(rules, ' ')) as rule from judged where trim(rules) <> ''
    union
    select row_id, rule from policy_flags
)

select row_id, rule
from flags
where rule = 'filtered_out' or (rule <> '' and row_id not in (select row_id from flags where rule = 'filtered_out'))
