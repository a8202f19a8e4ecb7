-- A Parquet file with its columns named by position.
select *
from read_parquet({{ path }}, hive_partitioning = false)
    as file ({% for cell in cells %}{{ cell | name }}{% if not loop.last %}, {% endif %}{% endfor %})
