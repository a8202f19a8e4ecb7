-- Each policy in force that was written under the current manual, or that it cannot price.
-- Part of a term is brought to a whole one by its days, which billing may count in another way.
select
    policy_id,
    arg_min(source_file, row_id) as file,
    arg_min(source_line, row_id) as line,
    round(stable_sum(charged), 6) as charged_premium,
    if(count(current) > 0, round(stable_sum(current), 6), null) as rated_premium,
    round(charged_premium - rated_premium, 2) as difference,
    coalesce(abs(charged_premium - rated_premium) > 0.005 + if(bool_and(is_whole), 0, 0.01 * rated_premium), true) as differs,
    arg_min(reason, row_id) as not_priced
from rated_book
group by policy_id
having count(current) = 0 or bool_and(to_current_level = 1 and written_date >= {{ since }})
order by policy_id
