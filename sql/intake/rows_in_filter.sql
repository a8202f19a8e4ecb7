-- How many rows the filter keeps.
select count(*) as rows from {{ table | name }} where in_filter and defect is null
