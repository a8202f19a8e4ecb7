-- All losses, below and above the base cap.
select
    count(*) as losses,
    stable_sum(least(amount, {{ cap }})) as capped,
    stable_sum(greatest(amount - {{ cap }}, 0)) as excess
from (
{% include "losses/at_base_level.sql" %}

)
