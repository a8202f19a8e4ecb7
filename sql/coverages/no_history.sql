-- Stands in for the coverages' own aliases or changes of claims, where the extract is summed as it was sent.
select {% for column in columns %}null::{{ "bigint" | sql if column == "row_id" else "varchar" | sql }} as {{ column | name }}, {% endfor %}

where false
