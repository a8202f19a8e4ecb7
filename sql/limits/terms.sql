-- Premium by policy limit, summed as `policy_terms` is.
select
    written_date,
    effective_date,
    expiration_date,
    policy_limit,
    stable_sum(premium) as premium,
    min_by(source_file || ', line ' || source_line, row_id) as place
from policies
group by all
order by all
