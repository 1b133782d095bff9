"""JSON and XML, parsed for every reader with the same refusals. `source` starts each complaint."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from tailzone.errors import InputError

_TRAILING_COMMA = re.compile(r",\s*[}\]]")
_FIX = "correct it, or get it again if it is cut short"


def parse_json(text: str, source: str | Path, **options: Any) -> Any:
    """`options` are those of `json.loads`."""
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError as error:
        # Python 3.13 points at a trailing comma, and earlier versions at the bracket after it.
        comma = text.rfind(",", 0, error.pos + 1)
        trailing = _TRAILING_COMMA.match(text, max(comma, 0))
        fix = "remove the comma before the closing bracket" if trailing and trailing.end() > error.pos else _FIX
        raise InputError(f"{source}: line {error.lineno}: not valid JSON ({error.msg}); {fix}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: nested too deeply, or holds an endless number; get it again") from None


def parse_xml(document: str | bytes, source: str | Path) -> Element:
    """Entities are never expanded, and nothing is fetched. Text is decoded already, whatever encoding it declares."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(document.lstrip())
    except DefusedXmlException:
        raise InputError(f"{source}: declares XML entities, which are never expanded; remove its DOCTYPE") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{source}: not valid XML ({error}); {_FIX}") from None
    return root


def tag_of(element: Element) -> str:
    """In capitals, with no namespace."""
    return element.tag.rpartition("}")[2].upper()


def outermost(parent: Element, tag: str) -> Iterator[Element]:
    """The elements of that name in document order, whatever their namespace and depth, without entering them."""
    waiting = [parent]
    while waiting:
        element = waiting.pop()
        if tag_of(element) == tag.upper():
            yield element
        else:
            waiting.extend(reversed(element))
