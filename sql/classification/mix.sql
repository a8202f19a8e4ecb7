-- Exposure by the levels of two factors.
select {{ first | name }}::varchar as first, {{ second | name }}::varchar as second, stable_sum(exposure) as exposure
from rating_cells
group by all
order by all
