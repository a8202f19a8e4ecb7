-- The times of day, in seconds, among the first rows of a column of timestamps.
select distinct epoch_ms({{ cell | name }}::timestamp) // 1000 % 86400 as seconds
from (select {{ cell | name }} from ({{ source }}) where {{ cell | name }} > timestamp '1970-01-02' limit 100000)
limit 4
