-- Policy rows that repeat or overlap an earlier one.
{% from "quality/parts.sql" import in_scope, not_flagged %}
with usable as not materialized (
    select
        hash(policy_id{% for column in risks %}, {{ column | name }}{% endfor %}) as policy,
        effective_date,
        expiration_date,
    {% if transactions %}
        transaction_type,
        transaction_date <= effective_date and premium > 0 as opens_term,
    {% endif %}
        row_hash,
        row_id
    from policy_rows
    where {{ in_scope(valuation) | sql }} and {{ not_flagged("policy_flags", removing) | sql }}
        and expiration_date > effective_date
),

-- Sorting one number is far quicker than sorting rows. This one holds 30 bits of the policy's hash and 17 of each
-- date, which intake keeps within 1901 to 2151. Policies that share those bits can only add to the suspects.
packed as (
    select
        ((policy >> 34) << 34) + ((effective_date - date '1900-01-01')::ubigint << 17)
            + (expiration_date - date '1900-01-01')::ubigint as term
    from usable
),

suspects as (
    select term >> 34 as policy_bits
    from (select term, lag(term) over (order by term) as earlier from packed)
    where term >> 34 = earlier >> 34 and (term >> 17) & 131071 < earlier & 131071
),

terms as (
    select * from usable semi join suspects on policy >> 34 = policy_bits
),

compared as (
    select
        row_id,
        row_hash = lag(row_hash) over policy as is_repeat,
        effective_date < lag(expiration_date) over policy as overlaps_earlier
    from terms
    window policy as (partition by policy order by effective_date, row_hash, row_id)
)

{% if transactions %}
select row_id, 'repeated_row' as rule from compared where is_repeat
union all
-- A term that is opened twice, by transactions of one type, is that of several risks.
select unnest(list(row_id order by row_id)[2:]), 'overlapping_terms'
from terms
where opens_term
group by policy, effective_date, transaction_type
having count(distinct row_hash) > 1 and not coalesce(regexp_matches(transaction_type, '(?i)endors|^en?d?$|chang|adjust|audit'), false)
{% else %}
select row_id, if(is_repeat, 'duplicate_row', 'overlapping_terms') as rule from compared where overlaps_earlier
{% endif %}
