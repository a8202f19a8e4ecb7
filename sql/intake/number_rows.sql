-- Numbers the rows as they are stored, from the first file's first line on.
create or replace temp sequence lines start {{ first_line }};
alter table {{ table | name }} alter source_line type bigint using nextval('lines');
drop sequence lines
