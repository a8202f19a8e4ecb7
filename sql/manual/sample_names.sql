-- The policies of a file of sample risks, in its order.
select policy, arg_min({{ id | name }}, row_id) as name from risk_inputs join risks using (row_id) group by policy order by min(row_id)
