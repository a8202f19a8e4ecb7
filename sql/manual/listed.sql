-- The first risks that a manual could not price.
select source_line, {{ id | name }} as id, reason from unpriced join risks using (row_id) order by row_id limit {{ most }}
