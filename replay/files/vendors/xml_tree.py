"""Parses XML that nobody vouches for."""

from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from replay.errors import InputError
from replay.files.text import decode, read_whole

MAX_DEPTH = 64
MAX_ELEMENTS = 500_000


def read_xml(path: Path) -> Element:
    """The root, with tags free of namespaces. The encoding is found, as files misstate it."""
    return parse_xml(decode(read_whole(path)))


def parse_xml(text: str) -> Element:
    """No entity is expanded, and no other file is opened."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    depth = count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested deeper than the limit of {MAX_DEPTH}")
        if count > MAX_ELEMENTS:
            raise InputError(f"it has more than the limit of {MAX_ELEMENTS:,} elements")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: object) -> None:
        raise InputError("it declares XML entities or defaults, which can expand without limit")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(text.strip("\0\x1a \t\r\n"), True)
    except expat.ExpatError as error:
        raise InputError(f"its XML is damaged or cut short at line {error.lineno}") from error
    return builder.close()


def text_at(element: Element, path: str) -> str:
    """The text of the first such element; empty if there is none."""
    return element.findtext(path, "").strip()


def attribute_at(element: Element, path: str, name: str = "value") -> str:
    """An attribute of the first such element; empty if there is none."""
    found = element.find(path)
    return "" if found is None else found.get(name, "")
