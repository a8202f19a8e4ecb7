-- The typed rows of every file, each up to its totals and footnotes.
{% for view, end in parts %}
select * from {{ view | name }}{% if end %} where source_line < {{ end }}{% endif %}

{% if not loop.last %}union all by name{% endif %}

{% endfor %}
