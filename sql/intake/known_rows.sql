-- The columns of typed_rows.sql, for the cells that are spelled as the sample's are. A row with any other cell,
-- or without one of its keys, is odd: its text goes in `defect`, to be read later. Lines are numbered later too.
{% from "intake/parts.sql" import day_part, id_of %}
{% set types = {"date": "date", "year": "integer", "switch": "integer", "level": "varchar"} %}
{% macro place(r) %}
enum_code(try_cast(
    {% if r.kind == "date" %}{{ day_part(r.text, time_of_day) | sql }}{% else %}{{ r.text | name }}{% endif %}

    as {{ ("spelled_" ~ r.column) | name }}
))::integer
{%- endmacro %}
with read as (
    select
        *,
    {% for r in readers %}
        {% if r.kind == "level" and not r.lookup %}
        case when {{ place(r) | sql }} is not null then {{ r.text | name }} end
        {% elif r.kind == "date" and r.column not in known %}
        case when regexp_full_match({{ day_part(r.text, time_of_day) | sql }}, {{ iso_date }})
            then try_cast({{ day_part(r.text, time_of_day) | sql }} as date)
        end
        {% elif r.column in known %}
        list_extract({{ known[r.column] }}::{{ types[r.kind] | sql }}[], {{ place(r) | sql }} + 1)
        {% elif r.kind == "id" %}
        {{ id_of(r.text) | sql }}
        {% elif r.kind == "text" %}
        case when regexp_full_match({{ r.text | name }}, '[!-~](?:.*[!-~])?') then {{ r.text | name }} else trimmed({{ r.text | name }}) end
        {% elif not with_fractions[r.column] %}
        case when regexp_full_match({{ r.text | name }}, '-?[0-9]{1,13}') then try_cast({{ r.text | name }} as double) end
        {% elif r.decimal == "," %}
        case when is_simple_number({{ r.text | name }}, ',') then try_cast(replace({{ r.text | name }}, ',', '.') as double) end
        {% else %}
        case when is_plain_number({{ r.text | name }}) then try_cast({{ r.text | name }} as double) end
        {% endif %}
            as {{ r.column | name }},
    {% endfor %}
    from {{ table | name }}
)

select
    null::bigint as row_id,
    {{ file_name }} as source_file,
    null::bigint as source_line,
    row_hash,
    true as in_filter,
    case
        when false
    {% for r in readers %}
            or ({{ r.column | name }} is null {% if r.text not in keys %} and {{ r.text | name }} is not null {% endif %})
    {% endfor %}
        -- A file with a zero byte has been refused.
        then concat_ws(chr(0){% for r in readers %}, coalesce({{ r.text | name }}, ''){% endfor %})
    end as defect,
    null::varchar as unreadable,
{% for r in readers %}
    {{ r.column | name }},
{% endfor %}
from read
