-- Policies that cover risks of different classes at one time.
with suspects as (
    select * from policies
{% if not has_risks %}
    where policy_id in (
        select policy_id from policy_rows semi join (from policy_flags where rule = 'overlapping_terms') using (row_id)
    )
{% endif %}
),

classes as (
    select policy_id, effective_date, expiration_date, hash({% for column in factors %}{{ column | name }}, {% endfor %}0) as class
    from suspects
    where in_force
    group by all
)

{% if transactions and not has_risks %}
-- Their transactions were run together, as if of one risk.
select distinct policy_id from classes
{% else %}
select distinct policy_id
from classes as one
join classes as other using (policy_id)
where one.class < other.class and one.effective_date < other.expiration_date and other.effective_date < one.expiration_date
{% endif %}
