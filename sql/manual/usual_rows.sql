-- Up to so many rows of the policies whose change is between two quantiles of all.
with changes as (
    select policy, percent_rank() over (order by round(stable_sum(uncapped) / stable_sum(current), 9), policy) as rank
    from rated_book
    join proposed_book using (row_id)
    group by policy
    having stable_sum(current) > 0
)

select * from rated_book
where policy in (select policy from changes where rank between {{ low }} and {{ high }})
order by hash(policy), row_id
limit 20000
