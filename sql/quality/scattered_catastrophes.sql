-- The claims of each catastrophe_id that is met month after month: in most months, or a claim or so at a time.
-- A flag that only says "yes" names no event.
{% from "losses/parts.sql" import is_flag %}
with labels as (
    select count(*) as claims, min_by(source_file || ', line ' || source_line, row_id) as place
    from claims
    where not {{ is_flag() | sql }}
    group by catastrophe_id
    having count(distinct date_trunc('month', loss_date)) >= 6 and max(loss_date) - min(loss_date) > 366
        and (
            count(distinct date_trunc('month', loss_date)) >= {{ months }} / 2
            or count(*) < 1.5 * count(distinct loss_date)
        )
)

select coalesce(sum(claims), 0) as claims, arg_max(place, (claims, place)) as place from labels
