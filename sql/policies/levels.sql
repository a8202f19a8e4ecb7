-- A factor's levels before blanks are filled in.
{% from "quality/parts.sql" import in_scope, not_flagged %}
select {{ column | name }} as level, count(*) as rows
from policy_rows
where {{ in_scope(valuation) | sql }} and {{ not_flagged("policy_flags", removing) | sql }}
group by level
order by rows desc, level
