-- The same of claims that name no policy.
select claim_key, null::bigint as policy_row_id, 0 as rows, null::varchar as rule from latest_claims
