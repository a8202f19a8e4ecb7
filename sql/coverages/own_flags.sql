-- The flags of a coverage's policy rows.
select * from all_policy_flags where row_id in (select row_id from policy_rows)
