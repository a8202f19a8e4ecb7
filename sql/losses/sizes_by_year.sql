-- The logarithms of each year's claim sizes, but for those marked as catastrophes. With histories, every year's are
-- as they stood at its end, so that the years are of one age.
with sizes as (
{% if has_history %}
    select (origin_quarter + {{ offset }}) // 4 as year, stable_sum(claim_changes.paid + case_reserve) as size
    from claim_changes
    join dated_claims using (claim_key)
    where catastrophe_id is null and (quarter_index(valuation_date) + {{ offset }}) // 4 <= year
    group by claim_key, year
{% else %}
    select (origin_quarter + {{ offset }}) // 4 as year, incurred as size from dated_claims where catastrophe_id is null
{% endif %}
)

select year, count(*) as claims, stable_sum(ln(size)) as logs, stable_sum(ln(size) ** 2) as squares
from sizes
where size > 0.004
group by year
order by year
