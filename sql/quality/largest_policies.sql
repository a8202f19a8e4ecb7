-- The experience period's policy rows with the most premium, or the most exposure.
select source_file, source_line, hash(policy_id) as policy, written_date, effective_date, expiration_date, premium, exposure
from policies
where effective_date <= {{ last }} and expiration_date > {{ first }}
order by {{ measure | name }} desc, row_id
limit {{ most }}
