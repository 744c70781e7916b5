"""Fonts for a figure, so that names in any script appear as typed."""

from collections.abc import Iterable

from matplotlib import font_manager, ft2font

_FIRST = "DejaVu Sans"  # comes with Matplotlib


def families_for(texts: Iterable[str]) -> tuple[list[str], set[str]]:
    """Installed font families that cover `texts`, and the characters that none of them has."""
    families, missing = [_FIRST], {letter for text in texts for letter in text}
    missing -= _letters(font_manager.findfont(_FIRST))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.fname):
        if not missing:
            break
        plain = font.style == "normal" and font.weight in (400, "normal")
        if plain and "Last Resort" not in font.name and missing & (has := _letters(font.fname)):
            families.append(font.name)
            missing -= has
    return [*families, "sans-serif"], missing


def _letters(path: str) -> set[str]:
    try:
        return set(map(chr, ft2font.FT2Font(path).get_charmap()))
    except (OSError, RuntimeError):  # Matplotlib's list outlives the fonts in it
        return set()
