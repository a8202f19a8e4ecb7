-- The rows that name their claim by another id.
select row_id, 'claim_id_respelled' as rule from usable_claim_rows where spelled <> claim_key
