-- Stands in for the coverages' own tables of aliases and changes, where the extract is summed as it was sent.
select null::varchar as spelled, null::varchar as claim_key, null::bigint as row_id, null::varchar as peril where false
