-- Every row of a claim shares the outcome of its match.
select distinct row_id, rule from usable_claim_rows join claim_matches using (claim_key) where rule is not null
