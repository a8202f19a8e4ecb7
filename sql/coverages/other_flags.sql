-- The flags of the claim rows that are of no coverage, but for those that are only left out.
select row_id, rule from other_claims where rule <> 'filtered_out'
