-- How many policies and risks the accepted rows are of.
select count(distinct policy_id) as distinct_policies, count(*) as distinct_risks
from (select distinct policy_id, {% for column in risks %}{{ column | name }}, {% endfor %} from policies)
