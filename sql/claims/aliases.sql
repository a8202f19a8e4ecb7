-- Each claim key that is another name of a claim, on the same policy and loss date. Either the two differ only in
-- spelling, or one stops being listed, against the extract's habit, just when the other starts.
{% from "claims/parts.sql" import folded, valuations %}
with recursive valuations as ({{ valuations(valuation) | sql }}),

respelled as materialized (
    select spelled, min(claim_key) as claim_key
    from (
        select unnest(list(distinct claim_key)) as spelled, arg_max(claim_key, (valuation_date, claim_key)) as claim_key
        from namesakes
        group by slot, {{ folded("claim_key") | sql }}
        having count(distinct namesakes.claim_key) > 1 and ({{ transactions }} or count(*) = count(distinct valuation_date))
    )
    where spelled <> claim_key
    group by spelled
),

visits as materialized (
    select slot, coalesce(respelled.claim_key, namesakes.claim_key) as key, number, paid, case_reserve
    from namesakes
    join valuations using (valuation_date)
    left join respelled on spelled = namesakes.claim_key
),

gone as (
    select
        slot, key, number + 1 as number, paid,
        row_number() over (partition by slot, number order by paid + case_reserve, key) as place
    from (
        from visits
        qualify lead(number) over (partition by slot, key order by number) is distinct from number + 1
    )
    where {{ lists_all }} or ({{ lists_open }} and case_reserve > 0.004)
),

came as (
    select slot, key, number, paid, row_number() over (partition by slot, number order by paid + case_reserve, key) as place
    from (from visits qualify number = min(number) over (partition by key))
),

renumbered as materialized (
    select came.key as spelled, min(gone.key) as claim_key
    from came
    join gone using (slot, number, place)
    where came.paid >= gone.paid - 0.005 and not exists (
        from visits as one join visits as other using (number) where one.key = came.key and other.key = gone.key
    )
    group by came.key
),

chains as (
    select spelled, claim_key, 1 as links from (from respelled union all from renumbered)
    union all
    select chains.spelled, renumbered.claim_key, links + 1
    from chains
    join renumbered on renumbered.spelled = chains.claim_key
    where links < 1000
)

select spelled, arg_max(claim_key, (links, claim_key)) as claim_key from chains group by spelled
