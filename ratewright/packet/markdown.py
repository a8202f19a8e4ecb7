"""Reads an actuary's Markdown into plain data: paragraphs, lists, tables and headings. It is never markup again."""

from collections.abc import Iterator
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

_Block = dict[str, Any]
_MARKS = {"strong": "bold", "em": "italic", "s": "struck"}


def _blocks_of(text: str) -> list[_Block]:
    """
    >>> [block["kind"] for block in _blocks_of("# Trend\\n\\nIt *rose*.\\n\\n- <b>One</b>")]
    ['heading', 'paragraph', 'list']
    """
    parser = MarkdownIt("js-default").disable("reference")
    return list(_blocks(SyntaxTreeNode(parser.parse(text))))


def _blocks(parent: SyntaxTreeNode) -> Iterator[_Block]:
    for node in parent.children:
        match node.type:
            case "heading":
                yield {"kind": "heading", "level": int(node.tag[1]), "text": _plain(node)}
            case "paragraph":
                yield {"kind": "paragraph", "runs": list(_runs(node))}
            case "bullet_list" | "ordered_list":
                start = node.attrs.get("start", 1) if node.type == "ordered_list" else None
                yield {
                    "kind": "list",
                    "start": start,
                    "items": [list(_blocks(item)) for item in node.children],
                }
            case "blockquote":
                yield {"kind": "quote", "blocks": list(_blocks(node))}
            case "table":
                rows = [
                    [_plain(cell) for cell in row.children] for part in node.children for row in part.children
                ]
                yield {"kind": "table", "rows": rows}
            case "fence" | "code_block":
                yield {"kind": "code", "lines": node.content.splitlines()}


def _runs(parent: SyntaxTreeNode, marks: tuple[str, ...] = ()) -> Iterator[dict[str, Any]]:
    """A link's address is printed after its text. Nothing is fetched, so a picture is only named."""
    for node in parent.children:
        if node.type == "image":
            yield {"text": f"[picture: {node.content or node.attrs['src']}]", "marks": [*marks, "picture"]}
        elif node.children:
            yield from _runs(node, (*marks, _MARKS[node.type]) if node.type in _MARKS else marks)
            if node.type == "link" and node.markup != "autolink":
                yield {"text": f" ({node.attrs['href']})", "marks": list(marks)}
        elif node.type == "hardbreak":
            yield {"text": "", "marks": ["break"]}
        elif text := " " if node.type == "softbreak" else node.content:
            yield {"text": text, "marks": list(marks)}


def _plain(node: SyntaxTreeNode) -> str:
    return "".join(run["text"] for run in _runs(node))


def _paragraph(text: str) -> _Block:
    return {"kind": "paragraph", "runs": [{"text": text, "marks": []}]}
