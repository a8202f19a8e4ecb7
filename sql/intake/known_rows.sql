-- The columns of typed_rows.sql, for the cells that are spelled as the sample's are. A row with any other cell,
-- or without one of its keys, is odd: its text goes in `defect`, to be read later. Lines are numbered later too.
-- Until then `source_file` holds the texts of any filter's columns, for their values to be counted.
{% from "intake/parts.sql" import day_part, id_of, in_filter %}
{% set types = {"date": "date", "year": "integer", "switch": "integer", "level": "varchar"} %}
{% macro place(r) %}
enum_code(try_cast(
    {% if r.kind == "date" %}{{ day_part(r.text, time_of_day) | sql }}{% else %}{{ r.text | name }}{% endif %}

    as {{ ("spelled_" ~ number ~ "_" ~ r.column) | name }}
))::integer
{%- endmacro %}
with filtered as (
    select
        *,
        true
    {% for column, values in filters.items() %}
            and coalesce(
                list_extract({{ known[column] }}::boolean[], {{ place({"text": column, "column": column, "kind": "text"}) | sql }} + 1),
                {{ in_filter({column: values}) | sql }}
            )
    {% endfor %}
            as in_filter
    from {{ table | name }}
),

read as (
    select
        *,
    {% for r in readers %}
        {% if r.kind == "level" and not r.lookup %}
        case when in_filter and {{ place(r) | sql }} is not null then {{ r.text | name }} end
        {% elif r.kind == "date" and r.column not in known %}
        case when regexp_full_match({{ day_part(r.text, time_of_day) | sql }}, {{ iso_date }})
            then try_cast({{ day_part(r.text, time_of_day) | sql }} as date)
        end
        {% elif r.kind in ("level", "switch") %}
        case when in_filter then list_extract({{ known[r.column] }}::{{ types[r.kind] | sql }}[], {{ place(r) | sql }} + 1) end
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
    from filtered
)

select
    null::bigint as row_id,
{% if filters %}
    case when {{ keys[0] | name }} between '!' and '~'
        then concat_ws(chr(0){% for column in filters %}, coalesce({{ column | name }}, ''){% endfor %})
    end as source_file,
{% else %}
    {{ file_name }} as source_file,
{% endif %}
    null::bigint as source_line,
    row_hash,
    in_filter,
    case
        when false
    {% for r in readers %}
            or ({{ r.column | name }} is null {% if r.text not in keys %} and {{ r.text | name }} is not null {% endif %}
                {% if r.kind in ("level", "switch") %} and in_filter {% endif %})
    {% endfor %}
        -- A file with a zero byte has been refused.
        then concat_ws(chr(0){% for r in readers %}, coalesce({{ r.text | name }}, ''){% endfor %}
            {% for column in filters %}, coalesce({{ column | name }}, ''){% endfor %})
    end as defect,
    null::varchar as unreadable,
{% for r in readers %}
    {{ r.column | name }},
{% endfor %}
from read
