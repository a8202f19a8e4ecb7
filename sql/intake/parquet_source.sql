-- A Parquet file with its columns named by position. An instant becomes the time of day in its zone.
select *
{% if zones or offsets %}
    replace (
    {% for cell, zone in zones.items() %}
        timezone({{ zone }}, {{ cell | name }}::timestamp::timestamptz) as {{ cell | name }},
    {% endfor %}
    {% for cell, minutes in offsets.items() %}
        {{ cell | name }}::timestamp + to_minutes({{ minutes }}) as {{ cell | name }},
    {% endfor %}
    )
{% endif %}
from read_parquet({{ path }}, hive_partitioning = false)
    as file ({% for cell in cells %}{{ cell | name }}{% if not loop.last %}, {% endif %}{% endfor %})
