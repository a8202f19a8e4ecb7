-- A sum of the rows' hashes, which does not depend on their order.
select count(*) as rows, coalesce(sum(hash(*columns(*))), 0)::varchar as total from {{ table }}
