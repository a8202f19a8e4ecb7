-- A group for each value of a column of the policies. Many numbers go into bands of equal exposure. Of other values,
-- the rare ones are pooled, so that no group singles out a policyholder.
with tallies as (
    select
        {{ column | name }} as value,
        if(isfinite(try_cast(value as double)), try_cast(value as double), null) as number,
        count(distinct policy_id) as policies,
        stable_sum(exposure) as exposure
    from policies
    where exposure > 0
    group by all
),

sorted as (
    select
        *,
        number is not null and count(number) over () > greatest({{ bands }} + 2, 0.9 * count(value) over ()) as is_banded
    from tallies
),

banded as (
    select
        *,
        row_number() over (partition by is_banded order by exposure desc, value) as place,
        if(is_banded, floor({{ bands }} * (sum(exposure) over so_far - exposure / 2) / sum(exposure) over alike), null) as band
    from sorted
    window alike as (partition by is_banded), so_far as (partition by is_banded order by number, value)
)

select
    value,
    case
        when value is null then '(missing)'
        when is_banded then printf('%.10g to %.10g', min(number) over (partition by band), max(number) over (partition by band))
        when place <= {{ most }} and policies >= {{ fewest }} then value
        else '(other)'
    end as review_group,
    number
from banded
