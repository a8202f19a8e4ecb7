-- Claims that the prior quarter's run used and that this extract does not mention.
-- An extract may drop its oldest years. A coverage's view of the rows would be bound to this quarter's, so the table is read.
select count(*) as claims, min_by(earlier.source_file || ', line ' || earlier.source_line, earlier.row_id, 3) as examples
from (select claim_id, claims.loss_date, claims.source_file, claims.source_line, row_id from prior.{{ schema | name }}.claims join prior.main.claim_rows using (row_id)) as earlier
anti join claim_rows using (claim_id)
where earlier.loss_date >= (select min(loss_date) from claim_rows)
