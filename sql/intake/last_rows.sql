-- A file's last rows as text, where a total or a footnote would stand.
select line, texts as cells
from (
    select
        coalesce(source_line, rowid + {{ first_line }}) as line,
        [{% for text in texts %}coalesce(trimmed({{ text | name }}), ''), {% endfor %}] as texts
    from {{ table | name }}
    where rowid >= {{ rows }} - 2000
)
where list_max(texts) <> ''
order by line desc
limit 10
