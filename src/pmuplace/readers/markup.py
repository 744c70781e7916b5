"""XML as a stream of events, with no entity expanded and no other file opened."""

import contextlib
import math
import re
from collections.abc import Callable
from typing import TypeVar
from xml.parsers import expat

from pmuplace.errors import InputError
from pmuplace.readers.encodings import warn
from pmuplace.readers.record import Record
from pmuplace.readers.text import decode

Content = TypeVar("Content")
_CHUNK = 2**20
_DECLARATION = re.compile(r"<\?xml\s[^>]*>")
_LEGACY_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w-]+)""", re.I)
# What writers and hand edits get wrong: `--` in a comment, control characters, and a bare `&`.
_BLEMISH = re.compile(
    r"(?P<literal><!\[CDATA\[.*?(?:\]\]>|\Z))|(?P<comment><!--.*?(?:-->|\Z))"
    r"|[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&\#(?:[12]?\d|3[01]|x0*1?[\da-fA-F]);"
    r"|(?P<ampersand>&(?!(?:amp|lt|gt|quot|apos|\#\d+|\#x[\da-fA-F]+);))",
    re.DOTALL,
)
_FIRST_TAG = re.compile(r"<([^\s<>/?!]+)")
_FLAGS = {"true": True, "false": False}


class Element(Record):
    """A record whose electrical data are optional, since they do not bear on the topology."""

    __slots__ = ()

    def amount(self, field: str, default: float = math.nan) -> float:
        """A field as a number. NaN if it holds anything else."""
        if (value := self.fields.get(field)) in (None, ""):
            return default
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            return math.nan
        return number if math.isfinite(number) else math.nan

    def phasor(self, real: str, imaginary: str, default: float = 0) -> complex:
        """Two fields as a complex number. `default` is that of the imaginary part."""
        return complex(self.amount(real, 0), self.amount(imaginary, default))

    def flag(self, field: str, default: bool = True) -> bool:
        """A field that is true or false, or 1 or 0."""
        if (value := self.fields.get(field)) is None:
            return default
        return _FLAGS[value] if value in ("true", "false") else super().flag(field, default)


def parse_xml(
    data: bytes, title: str, listen: Callable[[expat.XMLParserType], Content], name: str
) -> Content:
    """What `listen` returns, once the handlers that it sets on a parser have filled it.

    Tags keep their prefixes. `title` is the format and `name` the file, for messages.
    """
    text = _text(data, name)
    with contextlib.suppress(expat.ExpatError):
        return _parse(text, listen)
    text = _BLEMISH.sub(_mended, text)
    if "<" not in text[(end := text.rfind(">") + 1) :]:
        text = text[:end]  # stray bytes after the last tag
    try:
        return _parse(text, listen)
    except expat.ExpatError as error:
        fault, line = expat.ErrorString(error.code), error.lineno
    if fault == expat.errors.XML_ERROR_NO_ELEMENTS and (root := _FIRST_TAG.search(text)):
        with contextlib.suppress(expat.ExpatError):
            content = _parse(f"{text}</{root[1]}>", listen)
            warn(f"The last end tag of {name} is missing, so the file may be cut short.")
            return content
    cause = f"the XML is damaged or cut short ({fault})"
    raise InputError(f"this cannot be read as {title}: {cause}.", line=line)


def _text(data: bytes, name: str) -> str:
    # Editors save as UTF-8 and leave the declaration, so that counts only where UTF-8 fails.
    if declared := _LEGACY_ENCODING.match(data):
        try:
            data.decode()
        except UnicodeDecodeError:
            with contextlib.suppress(LookupError, ValueError):
                return _undeclared(data.decode(declared[1].decode()))
    return _undeclared(decode(data, name=name))


def _undeclared(text: str) -> str:
    """Without the declaration, which is an error after a comment or a blank line."""
    if found := _DECLARATION.search(text, 0, 4096):
        return text.replace(found[0], "\n" * found[0].count("\n"), 1)
    return text


def _mended(found: re.Match[str]) -> str:
    if found["comment"]:
        return "\n" * found[0].count("\n")
    return found["literal"] or ("&amp;" if found["ampersand"] else "")


def _parse(text: str, listen: Callable[[expat.XMLParserType], Content]) -> Content:
    parser = expat.ParserCreate()

    def refuse_entity(*_: object) -> None:
        raise InputError("XML entity declarations are not read.", line=parser.CurrentLineNumber)

    parser.EntityDeclHandler = refuse_entity
    parser.specified_attributes = parser.buffer_text = True
    content = listen(parser)
    for start in range(0, len(text), _CHUNK):
        parser.Parse(text[start : start + _CHUNK], False)
    parser.Parse("", True)
    return content
