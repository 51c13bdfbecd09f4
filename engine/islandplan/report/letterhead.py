"""The author's own text and logo, which open a report."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from islandplan.files.text_table import refusal
from islandplan.report.page import Page, Section, Text

MOST_TEXT_BYTES, MOST_LOGO_BYTES = 200_000, 2_000_000
_PICTURES = {"png": rb"\x89PNG", "jpeg": rb"\xff\xd8\xff", "svg+xml": rb"(?s)\W*<(.*<)?svg\b"}


def with_letterhead(page: Page, text: Path | None, logo: Path | None) -> Page:
    own = list(_sections(text)) if text else []
    return replace(page, sections=[*own, *page.sections], logo=_picture(logo) if logo else "")


def _content(path: Path, most_bytes: int) -> bytes:
    if not path.is_file():
        raise refusal(str(path), "there is no such file. Check its name.")
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise refusal(str(path), f"it cannot be read: {error.strerror}.") from None
    if len(content) > most_bytes:
        raise refusal(
            str(path), f"it is larger than {most_bytes // 1000:,} kB. Give a smaller one."
        )
    return content


def _picture(path: Path) -> str:
    """As an image's address. In an image, a browser runs no script that an SVG may hold."""
    content = _content(path, MOST_LOGO_BYTES)
    for kind, start in _PICTURES.items():
        if re.match(start, content[:4000]):
            return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    raise refusal(str(path), "this is no PNG, JPEG or SVG picture. Save the logo as one of these.")


def _text(path: Path) -> str:
    content = _content(path, MOST_TEXT_BYTES)
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text or text.startswith(("{\\rtf", "%PDF")):
        raise refusal(
            str(path), "this is not plain text in UTF-8. Save it as that, in a .txt file."
        )
    if not text.strip():
        raise refusal(str(path), "it is empty. Write your text in it, or leave out --text.")
    return text


def _sections(path: Path) -> Iterator[Section]:
    """A blank line ends a paragraph, `# ` begins a heading, and `- ` an item of a list."""
    title, blocks, is_open = "Introduction", list[Text](), False
    has_heading = False
    for line in (" ".join(line.split()) for line in _text(path).splitlines()):
        if heading := re.fullmatch(r"#+ (.+)", line):
            if blocks or has_heading:
                yield Section(title, blocks)
            title, blocks, has_heading = heading[1], [], True
        elif line.startswith(("- ", "* ")):
            blocks.append(Text(line[2:], "item"))
        elif line and is_open:
            blocks[-1] = replace(blocks[-1], text=f"{blocks[-1].text} {line}")
        elif line:
            blocks.append(Text(line))
        is_open = bool(line) and not heading
    yield Section(title, blocks)
