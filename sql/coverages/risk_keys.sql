-- The risks in force.
select distinct hash(policy_id{% for column in risks %}, {{ column | name }}{% endfor %}) as risk
from policies
where in_force and premium > 0 and effective_date <= {{ valuation }} and expiration_date > {{ valuation }}
