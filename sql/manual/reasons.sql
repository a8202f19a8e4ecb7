-- The commonest reasons for which rows are not priced.
select reason, count(*) as rows, min(source_row & ((1::bigint << 40) - 1)) as line
from unpriced
join {{ rows | name }} using (row_id)
group by all
order by rows desc, reason
limit 3
