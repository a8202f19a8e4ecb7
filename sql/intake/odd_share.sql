-- How many of the sample's rows are odd, and whether the file's first is.
select
    count(defect) / count(*) as share,
    (select defect is not null from {{ view | name }} limit 1) as is_first
from {{ view | name }}
