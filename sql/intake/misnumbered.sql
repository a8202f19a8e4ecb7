-- The rows whose line is not their place in the table.
select count(*) as rows from {{ table | name }} where source_line is distinct from rowid + {{ first_line }}
