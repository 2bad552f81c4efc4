"""Reads an XML file of any size one element at a time, expanding no entity and fetching nothing."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeAlias
from xml.parsers import expat

from ionledger.loaders import limits
from ionledger.loaders.source import Source

Element: TypeAlias = Any  # lxml ships no types

_CHUNK_BYTES = 1 << 18
_CONVERT_AGAIN = "Copy the file again, or write it again with the program that made it."


class _RootReachedError(Exception):
    """Stops the parser: nothing past the first tag is needed."""


def root_name(source: Source) -> str | None:
    """The name of the file's outermost element, or None if it is not XML. Refuses a file that declares entities."""
    names: list[str] = []

    def stop(name: str, _attributes: object) -> None:
        names.append(name.rpartition(":")[2])
        raise _RootReachedError

    def check(_name: str, _system_id: str | None, _public_id: str | None, has_declarations: int) -> None:
        if has_declarations:
            cause = "its DOCTYPE declares XML entities or defaults, which are never expanded"
            raise source.error(cause, "Remove the DOCTYPE: no format that ionledger reads has one.")

    parser = expat.ParserCreate()
    parser.StartElementHandler = stop
    parser.StartDoctypeDeclHandler = check
    with suppress(_RootReachedError, expat.ExpatError, ValueError, LookupError):  # the last two: unknown encodings
        parser.Parse(source.head.lstrip(), False)
    return names[0] if names else None


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def place_of(element: Element) -> str:
    """Where an element stands, for a message."""
    key = element.get("id") or element.get("num") or element.get("spectrum")
    return f"{local_name(element)} '{key[:80]}'" if key else f"line {element.sourceline}"


def elements(source: Source, *names: str) -> Iterator[Element]:
    """Each element of these names, in any namespace, once it is complete. It is emptied when the next is asked for.

    An element directly inside one of its own name, like a nested mzXML scan, comes only as part of its parent.
    Name every element that a file may hold a great many of, wanted or not, or they count against the limits.
    """
    from lxml import etree

    if root_name(source) is None:
        raise source.error("it is not XML", _CONVERT_AGAIN)
    parser = etree.XMLPullParser(
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        no_network=True,
        huge_tree=True,  # lifts libxml2's 10 MB limit on one array; ours take its place
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
        load_dtd=False,
    )
    open_bytes = open_marks = 0
    try:
        for number, chunk in enumerate(source.chunks(_CHUNK_BYTES)):
            open_bytes += len(chunk)
            parser.feed(chunk if number else chunk.lstrip())
            for _, element in parser.read_events():
                parent = element.getparent()
                if parent is not None and parent.tag != element.tag:
                    yield element
                    element.clear()
                    while element.getprevious() is not None:
                        del parent[0]
                    open_bytes = open_marks = 0
            if open_bytes:
                open_marks += chunk.count(b"<") + chunk.count(b"=")
                _check_size(source, open_bytes, open_marks)
        parser.close()
    except etree.XMLSyntaxError as error:
        detail = re.split(", line|, use XML_", str(error.msg))[0]  # the rest is advice for programmers
        cause = f"its XML is damaged or cut short ({detail.strip()[:200]})"
        raise source.error(cause, _CONVERT_AGAIN, f"line {error.lineno}") from error


def _check_size(source: Source, n_bytes: int, n_marks: int) -> None:
    if n_bytes > limits.MAX_ELEMENT_BYTES or n_marks > limits.MAX_ELEMENT_MARKS:
        raise source.error(
            f"one XML element is over the limit of {limits.MAX_ELEMENT_BYTES >> 20} MB "
            f"or {limits.MAX_ELEMENT_MARKS:,} tags and attributes",
            _CONVERT_AGAIN,
        )
