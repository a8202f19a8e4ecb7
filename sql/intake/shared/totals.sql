-- The rows and the exact money of a table. Of cumulative rows, a claim's money counts once.
{% from "quality/parts.sql" import is_last_listing %}
select count(*) as rows, coalesce(sum(amount::decimal(18, 4)) filter (counts), 0) as amount
from (select amount, {% if cumulative %}{{ is_last_listing() | sql }}{% else %}true{% endif %} as counts from {{ rows | name }})
