"""A rate manual as data: named steps over tables, compiled to one DuckDB query."""
