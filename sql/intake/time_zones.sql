-- The names of the time zones that DuckDB knows.
select name from pg_timezone_names()
