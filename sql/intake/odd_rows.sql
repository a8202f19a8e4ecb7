-- The odd rows, typed. The sample's rows stood beside them only as evidence, all at line 1.
select * from {{ typed | name }} where source_line > 1
