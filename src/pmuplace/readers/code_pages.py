"""Which legacy code page some bytes are in.

No detector is reliable on a few Western names, so those are recognised by their shape: accents
stand among plain letters. Other alphabets, read as Western, give runs of accents and symbols.
"""

import codecs
import re
from itertools import islice
from typing import NamedTuple

WESTERN = "cp1252"
_LATIN = ("cp1250", "cp1254", "cp1257")
_DOUBT = 1.5  # how much likelier one of those must be for a Western reading to be in doubt
_OTHERS = (
    "cp1251", "koi8-r", "cp866", "cp1253", "cp1255", "cp1256", "cp874",
    "gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949",
)  # fmt: skip
# Windows itself reads the five bytes that its code page 1252 leaves out as Latin-1.
_CHARACTERS = "".join(bytes([byte]).decode(WESTERN, "ignore") or chr(byte) for byte in range(256))
_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,60}")
_ACCENT = "[À-ÖØ-öø-ÿŒœŠšŽžŸ]"
_RARE_SIGN = "[\x80-\x9fƒ†‡ˆ‰‹›˜¢£¤¥¦¨¬¯¶¸¹¼¾³¡¿±÷]"  # noqa: RUF001
_NOT_WESTERN = re.compile(
    f"[\x80-\x9f]|{_ACCENT}{{4}}|^[^ -~\xa0]{{3,}}$|^{_ACCENT}[^ -~\xa0]$|^[^ -~\xa0]{_ACCENT}$"
    f"|{_RARE_SIGN}[^ -~\xa0]|[^ -~\xa0]{_RARE_SIGN}|[a-z][£¥¹³¯¾][a-z]|^[£¯][a-z]{{2}}"
)


class Guess(NamedTuple):
    """A code page, and a word as it reads there if the choice is in doubt."""

    encoding: str
    doubt: str = ""


def western(data: bytes) -> str:
    """Bytes in Windows code page 1252."""
    return codecs.charmap_decode(data, "strict", _CHARACTERS)[0]


def guess_code_page(data: bytes) -> Guess:
    """The likeliest code page of text that is not Unicode."""
    lines = list(islice((line for line in data.splitlines() if not line.isascii()), 2000))
    sample = b"\n".join(lines)[:100_000]
    words = list(dict.fromkeys(map(western, _WORD.findall(sample))))
    odd = sum(len(word) for word in words if _NOT_WESTERN.search(word))
    if 4 * odd < sum(map(len, words)):
        scores = _scores(sample, (WESTERN, *_LATIN))
        rivals = [page for page in scores if scores[page] > _DOUBT * scores.get(WESTERN, 0)]
        differs = rivals and sample.decode(rivals[0], "replace") != western(sample)
        text = western(sample)
        # Turkish letters read as Icelandic ones, but without that language's vowels.
        unsure = differs or (re.search("(?i)[ðþý]", text) and not re.search("(?i)[áéíóúæø]", text))
        return Guess(WESTERN, _example(text) if unsure else "")
    pages = list(_scores(sample, (*_LATIN, *_OTHERS)))
    if pages[:1] == ["cp949"] and _is_japanese(sample):
        pages.insert(0, "cp932")
    for page in pages:
        if _fits(data, page):
            return Guess(page, _example(sample.decode(page, "ignore")))
    return Guess(WESTERN, _example(western(sample)))


def _scores(sample: bytes, pages: tuple[str, ...]) -> dict[str, float]:
    """The detector's confidence in each code page that it finds possible, best first."""
    import chardet

    found = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=pages, compat_names=False
    )
    return {
        codecs.lookup(name).name: one["confidence"] for one in found if (name := one["encoding"])
    }


def _is_japanese(sample: bytes) -> bool:
    """Code page 949 takes most Japanese bytes too, but as syllables that Korean hardly uses."""
    text = sample.decode("cp949", "ignore")
    syllables = [letter.encode("cp949") for letter in text if not letter.isascii()]
    return 4 * sum(min(pair) < 0xA1 for pair in syllables) > len(syllables)


def _fits(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _example(text: str) -> str:
    word = re.search(r"\w{0,12}[^\0-\x7f]+\w{0,12}", text)
    return word[0][:24] if word else ""
