-- Each spelling in a column, with the value that Python read from it.
select
    text::varchar as text,
    value::{% if type == "date" %}date{% elif type == "integer" %}integer{% else %}varchar{% endif %} as value
from pairs
