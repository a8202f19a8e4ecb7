-- The risks' columns as they were written, and their premiums. With `inert`, a spreadsheet takes no text for a formula.
select
{% for column, title in columns.items() %}
    {% set text = ("text_" ~ column) | name %}
    case
        when {{ text }} is null then null
    {% if column in numbers %}
        when contains({{ text }}, 'e+') or contains({{ text }}, 'e-') then coalesce({{ column | name }}::varchar, {{ text }})
    {% endif %}
    {% if inert %}
        when ltrim({{ text }})[1] in ('=', '+', '-', '@') and not regexp_full_match({{ text }}, '[-+][0-9.,]+') then '''' || {{ text }}
    {% endif %}
        else {{ text }}
    end as {{ title | name }},
{% endfor %}
{% for name, title in premiums.items() %}
    if(priced.premium is null, null, round(priced.{{ name | name }}, 8)) as {{ title | name }},
{% endfor %}
{% if has_unpriced %}
    reason as not_priced,
{% endif %}
from risks
left join priced using (row_id)
left join unpriced using (row_id)
order by row_id
