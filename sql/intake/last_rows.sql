-- A file's last rows as text, where a total or a footnote would stand.
select
    coalesce(source_line, rowid + {{ first_line }}) as line,
    [{% for text in texts %}coalesce(trimmed({{ text | name }}), ''), {% endfor %}] as cells
from {{ table | name }}
where rowid >= {{ rows }} - 2000 and len(list_filter(cells, lambda cell: cell <> '')) > 0
order by line desc
limit 10
