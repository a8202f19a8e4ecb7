-- One file's cells as dates, numbers, ids and levels. A cell that cannot be read becomes null,
-- and is quoted in `unreadable`. Empty rows, repeats of the header and a row of units under it
-- are passed over. Levels are read only within the filter.
{% from "intake/parts.sql" import compared, in_filter, day_part, id_of %}
with filled as (
    select
        * replace (coalesce(source_line, rowid + {{ first_line }}) as source_line),
    {% for r in readers if r.decimal %}
        case when not is_simple_number({{ r.text | name }}, {{ r.decimal }}) 
            then bare_number({% if r.kind == "number" %}without_per_cent{% endif %}({{ r.text | name }}))
        end as {{ (r.text ~ "_bare") | name }},
    {% endfor %}
        defect is not null or {{ in_filter(filters) | sql }} as in_filter
    from {{ table | name }}
    where case
        -- Nearly every row is settled here, without a regular expression.
        when rowid > 0 and {{ texts[0] | name }} between '!' and '~' and {{ texts[0] | name }} <> {{ titles[texts[0]] }} then true
        when true {% for text, title in titles.items() %} and {{ text | name }} = {{ title }} {% endfor %} then false
        when rowid = 0 and defect is null and not {{ as_written }}
            and not regexp_matches(concat({% for text in texts %}{{ text | name }}, {% endfor %}''), '\d') then false
    {% for text in texts %}
        when regexp_matches({{ text | name }}, '[^\s\x{a0}]') then true
    {% endfor %}
        else defect is not null
    end
),

read as (
    select
        filled.*,
    {% for r in readers %}
        {% if r.kind in ("level", "switch") %}
        case when in_filter then {% if r.lookup %}{{ r.lookup | name }}.value{% else %}{{ r.text | name }}{% endif %} end
        {% elif r.lookup %}
        {{ r.lookup | name }}.value
        {% elif r.kind == "date" %}
        try_cast({{ day_part(r.text, time_of_day) | sql }} as date)
        {% elif r.kind == "id" %}
        {{ id_of(r.text) | sql }}
        {% elif r.kind == "text" %}
        trimmed({{ r.text | name }})
        {% elif r.decimal %}
        case
            when {{ (r.text ~ "_bare") | name }} is null
                then {% if r.decimal == "," %}replace({{ r.text | name }}, ',', '.'){% else %}{{ r.text | name }}{% endif %}::double
            else read_number({{ (r.text ~ "_bare") | name }}, {{ r.decimal }}) / if(contains({{ r.text | name }}, '%'), 100, 1)
        end
        {% else %}
        case when abs(try_cast({{ r.text | name }} as double)) < 1e13 then {{ r.text | name }}::double end
        {% endif %}
            as {{ r.column | name }},
    {% endfor %}
    from filled
    {% for r in readers if r.lookup %}
    left join {{ r.lookup | name }} on {{ r.lookup | name }}.text =
        {% if r.kind == "date" %}{{ day_part(r.text, time_of_day) | sql }}{% else %}{{ r.text | name }}{% endif %}

    {% endfor %}
)

select
    ({{ file_number }}::bigint << 40) + source_line as row_id,
    {{ file_name }} as source_file,
    source_line,
    row_hash,
    in_filter,
    defect,
    nullif(concat_ws('; ', null
    {% for r in readers if r.kind not in ("level", "text") %}
        , case
            when {{ r.column | name }} is not null or not in_filter then null
            when lower(trimmed({{ r.text | name }})) <> 'null'
                {% if r.kind != "money" %} and not is_no_value(trimmed({{ r.text | name }})) {% endif %}
                then {{ r.title }} || ' = ' || left({{ r.text | name }}, 100)
        end
    {% endfor %}
    ), '') as unreadable,
{% for r in readers %}
    {{ r.column | name }},
    {% if as_written %}
    {{ r.text | name }},
    {% endif %}
{% endfor %}
{% if part_columns is not none %}
    -- A malformed row may be any filing's.
    if(defect is null, concat_ws(chr(31), null{% for column in part_columns %}, {{ compared(column) | sql }}{% endfor %}), chr(30)) as part,
{% endif %}
from read
