-- One numeric column: its range, and the values beyond Tukey's far fences on the log scale.
-- Quartiles of a large table come from a fixed sample of it.
with quartiles as (
    select
        quantile_cont({{ column | name }}, 0.5) as median,
        quantile_cont(ln(nullif(greatest({{ column | name }}, 0), 0)), [0.25, 0.75]) as logs,
        exp(logs[1] - 3 * (logs[2] - logs[1])) as low,
        exp(logs[2] + 3 * (logs[2] - logs[1])) as high
    from {{ table | name }}
    where hash(row_id) % {{ one_in }} = 0
)

select
    count(*) - count({{ column | name }}) as blank,
    min({{ column | name }}) as min,
    any_value(median) as median,
    stable_sum({{ column | name }}) / nullif(count({{ column | name }}), 0) as mean,
    max({{ column | name }}) as max,
    count(*) filter (high > low * 1.000001 and {{ column | name }} > 0 and {{ column | name }} not between low and high)
        as outliers
from {{ table | name }}, quartiles
