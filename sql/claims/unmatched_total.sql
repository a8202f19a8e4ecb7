-- How many claims have no policy in force, and what they cost.
select count(*) as claims, stable_sum(incurred) as incurred from unmatched_claims
