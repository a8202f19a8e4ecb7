-- Extension of exposures: the manual's premium by scope and dates, and what was charged where it gives none.
select
    scope,
    written_date,
    effective_date,
    expiration_date,
    stable_sum(priced.premium * share * (expiration_date - effective_date) / term_days) as rated,
    stable_sum(if(priced.premium is null, history.premium * share, 0)) as unpriced
from history
join priced using (row_id)
group by all
order by all
