-- Removes a file's totals and footnotes.
delete from {{ table | name }} where source_file = {{ file_name }} and source_line >= {{ line }}
