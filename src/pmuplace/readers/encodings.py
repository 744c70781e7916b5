"""From bytes to text: encodings, line ends and stray bytes."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pmuplace.errors import InputError
from pmuplace.readers.code_pages import WESTERN, guess_code_page, western
from pmuplace.readers.names import plain_spaces

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1f]")
# Also DEL, and an ESC that begins no sequence.
_STRAY_RUN = re.compile(rf"(?:{_CONTROL.pattern}|\x7f|\x1b(?![\[\]]))+")
_STRAY_BYTES = [byte for byte in range(128) if _STRAY_RUN.match(chr(byte))]
_CACHED = 2**18  # bytes that stay in the processor's cache
_LONE_LAST_BYTE = re.compile(rb"(?<=[\n\r])[\x80-\xff]\s*\Z")  # as some programs mark the end
_HALF_VALID = re.compile("[\x80-\ud7ff][\udc80-\udcff]|[\udc80-\udcff][\x80-\ud7ff]")

_stated: ContextVar[str | None] = ContextVar("stated", default=None)
_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


@contextmanager
def decoding(encoding: str | None) -> Iterator[list[str]]:
    """Make every `decode` within use `encoding`, and yield the list that collects its warnings.

    None keeps the encoding of an enclosing use, and failing that leaves it to be detected.
    """
    warnings: list[str] = []
    stated = _stated.set(_stated.get() if encoding is None else _codec(encoding))
    collected = _warnings.set(warnings)
    try:
        yield warnings
    finally:
        _warnings.reset(collected)
        _stated.reset(stated)


def decode(data: bytes, may_be_empty: bool = False, name: str = "the file") -> str:
    """Text with `\\n` for every line end. `name` is what a warning calls the file."""
    text = _characters(data, name)
    text = plain_spaces(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").replace("\x1a", "")  # a byte-order mark; the DOS end mark
    if _may_have_stray_bytes(data):
        text = _without_stray_bytes(text, name)
    if (not text or text.isspace()) and not may_be_empty:
        raise InputError("the file is empty.")
    return text


def _codec(encoding: str) -> str:
    try:
        if "bus 1".encode(encoding).decode(encoding) and not re.search(
            "escape|idna|punycode", name := codecs.lookup(encoding).name
        ):
            return name
    except (LookupError, TypeError, ValueError):
        pass
    raise InputError(
        f"{encoding!r} is not a known encoding. Examples are utf-8, cp1252, cp1251, gbk and cp932."
    )


def warn(warning: str) -> None:
    """Add a warning about the text of a file to those that `decoding` collects."""
    if (warnings := _warnings.get()) is not None and warning not in warnings:
        warnings.append(warning)


def _characters(data: bytes, name: str) -> str:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if (stated := _stated.get()) and not marked and not data.startswith(codecs.BOM_UTF8):
        return _as_stated(data, stated)
    encoding = marked or _unmarked_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"this is binary, or {encoding.upper()} text cut short.") from None
    _refuse_binary(data.decode("latin-1").rstrip("\0"))
    return _legacy_text(_LONE_LAST_BYTE.sub(b"", data), name)


def _as_stated(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"the byte {data[error.start]:#04x} does not fit the encoding {encoding}. "
            "Name another with --encoding, or leave that out to have it detected.",
            line=data[: error.start].decode(encoding, "replace").count("\n") + 1,
        ) from None


def _refuse_binary(text: str) -> None:
    allowed = 8 + len(text) // 100
    head = len(_CONTROL.findall(text, 0, 4096))
    if not text or head > min(allowed, len(text) // 8, 40) or text.count("\0") > allowed:
        raise InputError("this is a binary file, not text in a format that pmuplace reads.")


def _may_have_stray_bytes(data: bytes) -> bool:
    """Looking for each byte in turn is many times quicker than one regular expression."""
    pieces = (data[start : start + _CACHED] for start in range(0, len(data), _CACHED))
    return any(byte in piece for piece in pieces for byte in _STRAY_BYTES)


def _without_stray_bytes(text: str, name: str) -> str:
    """Text without the odd control byte that an editor left, or the zeros that pad its end."""
    if not _STRAY_RUN.search(text):
        return text
    text = text.rstrip("\0")
    _refuse_binary(text)
    if (hole := text.find("\0" * 32)) >= 0:  # a block that never reached the disk
        line = text.count("\n", 0, hole) + 1
        raise InputError("zero bytes stand where text should be: the file is damaged.", line=line)

    def mended(run: re.Match[str]) -> str:
        around = text[run.start() - 1 : run.start()] + text[run.end() : run.end() + 1]
        if len(around) == 2 and around.isalnum():
            warn(f"Skipped a control character within a word or a number of {name}.")
        return " " * len(run[0]) if " " in around else ""  # padding keeps fixed columns in place

    return _STRAY_RUN.sub(mended, text)


def _legacy_text(data: bytes, name: str) -> str:
    """Text in a code page: the whole file, or only the stray bytes of one that is UTF-8."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", text))
    valid = len(text) - len(text.encode("ascii", "ignore")) - stray
    # Some bytes of a code page are valid UTF-8 by chance, and then stand next to invalid ones.
    if valid < stray or (valid < 4 * stray and _HALF_VALID.search(text)):
        data = data.removeprefix(codecs.BOM_UTF8)
        guess = guess_code_page(data)
        if guess.doubt:
            warn(
                f"The encoding of {name} is a guess: it was read as {guess.encoding}, which gives "
                f"{guess.doubt!r}. If that is garbled, name the encoding with --encoding."
            )
        return (
            western(data) if guess.encoding == WESTERN else data.decode(guess.encoding, "replace")
        )
    return re.sub("[\udc80-\udcff]", lambda byte: western(bytes([ord(byte[0]) - 0xDC00])), text)


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 if a zero stands in every other byte, else UTF-8."""
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 3 and low.count(0) <= len(low) / 50:
            return encoding
    return "utf-8"
