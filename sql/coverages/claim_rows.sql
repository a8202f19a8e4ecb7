-- A coverage's claim rows.
{% from "coverages/parts.sql" import is_among %}
select * from all_claim_rows where {{ is_among(rows) | sql }}
