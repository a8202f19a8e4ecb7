-- Claims that are missing from the latest valuation, though they hold a reserve or the extract lists all claims.
-- An extract may drop its oldest years. The results go to the regulator, so they give lines and not ids.
with latest as materialized (
    select claim_id, loss_date from claim_rows where valuation_date between {{ since }} and {{ valuation }}
)

select count(*) as claims, min_by(source_file || ', line ' || source_line, row_id, 3) as examples
from claims
where (incurred - paid > 0.005 or ({{ lists_all }} and loss_date >= (select min(loss_date) from latest)))
    and claim_key not in (
        select claim_id from latest where claim_id is not null
        union all
        select claim_key from claim_changes where valuation_date >= {{ since }}
    )
