"""The parts of a page that is one file with no scripts. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_STYLES = (Path(__file__).parent / "page" / "report.css", Path(__file__).with_suffix(".css"))


def plain_page(title: str, body: Iterable[str], own_style: Path) -> str:
    style = "".join(path.read_text("utf-8") for path in (*_STYLES, own_style))
    return html_document(title, body, style, "comparison")


def html_document(title: str, body: Iterable[str], style: str, main_class: str) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f'<body><main class="{main_class}">\n' + "\n".join(body) + "\n</main></body></html>\n"
    )


def small(note: str) -> str:
    return f"<small>{escape(note)}</small>" if note else ""


def heading(title: str, note: str = "") -> str:
    return f'<th scope="col">{escape(title)}{small(note)}</th>'


def cell(
    text: str, note: str = "", kind: str = "", shade: float | None = None, title: str = "", link: str = ""
) -> str:
    attributes = f' class="{kind}"' * bool(kind) + f' title="{escape(title)}"' * bool(title)
    attributes += "" if shade is None else f' style="--shade:{min(max(shade, 0.0), 1.0):.2f}"'
    content = f'<a href="{escape(link)}">{escape(text)}</a>' if link else escape(text)
    return f"<td{attributes}>{content}{small(note)}</td>"


def section(
    title: str, hint: str, headings: Sequence[str], rows: Iterable[Iterable[str]], kind: str, above: str = ""
) -> str:
    """Nothing, if it has no rows and nothing goes `above` them."""
    head = "".join(headings)
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    table = f'<div class="scroller"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    content = above + table * bool(body)
    opening = f'<section id="{kind}"><h2>{escape(title)}</h2><p class="hint">{escape(hint)}</p>'
    return content and f"{opening}{content}</section>"


def cut_note(shown: int, total: int, which: str, file: str) -> str:
    return f" Shown: {shown:,} of {total:,} {which}; {file} has all." * (shown < total)
