-- Why each of them has no premium.
{% if is_any %}
select row_id, coalesce("premium why", 'its premium cannot be worked out') as reason from reasons where premium is null
{% else %}
select row_id, '' as reason from priced limit 0
{% endif %}
