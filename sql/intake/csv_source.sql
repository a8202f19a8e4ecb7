-- A regular delimited file as text. Nothing is guessed here, and any irregularity is an error.
select *
from read_csv(
    {{ path }}, columns = {{ columns }}, delim = {{ separator }}, skip = {{ skip }},
    header = false, auto_detect = false, quote = '"', escape = '"', comment = '', strict_mode = true,
    compression = 'none', hive_partitioning = false, max_line_size = {{ max_line }}
{% if buffer %}
    , buffer_size = {{ buffer }}
{% endif %}
)
