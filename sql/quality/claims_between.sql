-- The claims of a period, by the date that the filing groups them by.
{% from "losses/parts.sql" import origin_date %}
select count(*) as claims, stable_sum(incurred) as reported_loss
from claims
where {{ origin_date(origin) | sql }} between {{ first }} and {{ last }}
