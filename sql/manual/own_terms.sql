-- The same for one scope, with a row for each of `policy_terms`.
select coalesce(rated, 0) as rated, coalesce(unpriced, 0) as unpriced
from policy_terms
left join (from rated_terms where scope = {{ scope }}) using (written_date, effective_date, expiration_date)
order by written_date, effective_date, expiration_date
