-- The claims whose occurrence_id names no one occurrence.
{% from "losses/parts.sql" import scattered_occurrences %}
select count(*) as claims, min_by(source_file || ', line ' || source_line, row_id) as place
from claims
where occurrence_id in ({{ scattered_occurrences() | sql }})
