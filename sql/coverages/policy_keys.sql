-- The policies in force, in the order in which `rating/in_force` numbers them.
select hash(policy_id) as policy
from policies
where in_force and exposure > 0 and effective_date <= {{ valuation }} and expiration_date > {{ valuation }}
group by policy_id
order by policy_id
