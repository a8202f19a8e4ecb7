-- Claim ids that stand for different claims on different policies. An id that only moved to
-- another policy between valuations, with the same loss date, is one claim. So is one whose policy is respelled,
-- and, where every claim is listed at every valuation, one that is never on two policies at once.
{% from "claims/parts.sql" import loosely %}
{% from "quality/parts.sql" import in_scope, not_flagged %}
with usable as (
    select claim_id, policy_id, loss_date, valuation_date, peril
    from claim_rows
    where {{ in_scope(valuation) | sql }} and {{ not_flagged("claim_flags", removing) | sql }}
),

on_several_policies as (
    select claim_id from usable group by claim_id having min(hash(policy_id)) <> max(hash(policy_id))
)

select claim_id
from usable semi join on_several_policies using (claim_id)
group by claim_id
having (count(distinct loss_date) > 1 and count(distinct {{ loosely("policy_id") | sql }}) > 1 and not {{ lists_all }})
    or count(distinct (valuation_date, policy_id)) > count(distinct [valuation_date])
