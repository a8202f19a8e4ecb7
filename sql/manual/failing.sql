-- The rows that a manual did not price, with the other rows of their policies.
select *
from {{ rows | name }}
where row_id in (select row_id from priced where premium is null)
{% if by_policy %}
    or policy in (select policy from {{ rows | name }} where row_id in (select row_id from priced where premium is null))
{% endif %}
