-- The rows and money of a shared extract that the filing did not copy.
select whole.rows - own.rows as rows, whole.amount - own.amount as amount
from shared.totals as whole, (
{% include "intake/shared/totals.sql" %}

) as own
