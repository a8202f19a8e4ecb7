-- How claims' amounts lie about their deductibles, and how much of them a deductible would take.
with amounts as (
    select
        claims.incurred - claims.alae + claims.recovery as loss,
        try_cast(regexp_replace(deductible_text, '[$€£ ]|,([0-9]{3})', '\1', 'g') as double) as deductible
    from claims
    join claim_rows using (row_id)
    where deductible > 0 and loss > 0
)

select
    deductible,
    count(*) filter (loss > 0.5 * deductible and loss < deductible) as below,
    count(*) filter (loss > deductible and loss < 1.5 * deductible) as above,
    stable_sum(least(loss, deductible)) as within,
    (select stable_sum(incurred) from claims) as total
from amounts
group by deductible
order by deductible
