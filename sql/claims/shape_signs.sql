-- Signs that the extract is not of the shape that the config states.
select
    coalesce(sum(-recovery) filter (recovery < 0) / nullif(sum(abs(recovery)), 0), 0) as negative_recoveries,
{% if snapshots_without_ids %}
    (
        select coalesce(sum(rows) filter (valuations > 1) / sum(rows), 0)
        from (
            select count(*) as rows, count(distinct valuation_date) as valuations
            from usable_claim_rows
            group by policy_id, loss_date
        )
    )
{% else %}
    0
{% endif %}
        as seen_again
from usable_claim_rows
