-- The rows of each part of a shared extract.
select part, count(*) as rows from {{ rows | name }} group by part order by part
