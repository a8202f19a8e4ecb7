-- The days on which the claim extract records something. The filter plays no part:
-- the whole extract tells best how far it reaches.
select known_from as day, count(*) as rows, min(loss_date) as first_loss
from claim_rows
where known_from is not null
group by known_from
order by known_from
