-- The claims with no policy in force, largest first, at their latest values.
select
    source_file,
    source_line,
    policy_id,
    loss_date,
    rule,
    round(stable_sum(paid + case_reserve), 6) as incurred
from claim_matches
join latest_claims using (claim_key)
join claim_changes using (claim_key)
where policy_row_id is null and rule <> 'filtered_out'
group by all
order by incurred desc, source_file, source_line
