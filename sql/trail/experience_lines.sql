-- The lines of the experience file, for one year or for all.
select source_file, source_line, year, null as contribution
from experience_rows
where {{ year is none }} or year = {{ year }}
order by source_file, source_line
