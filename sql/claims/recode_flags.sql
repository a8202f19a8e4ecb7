-- The rows at which a claim's peril is recoded, or may be.
select distinct row_id, if(is_recoded, 'peril_recoded', 'peril_in_doubt') as rule from recodes
