-- The largest losses, for a tail fit.
select amount from (
{% include "losses/at_base_level.sql" %}

) order by amount desc limit {{ most }}
