"""Comments, brackets and long tables of MATLAB text, read at the speed that large cases need."""

import re
from collections.abc import Container

import numpy as np

from pmuplace.base.arrays import Floats
from pmuplace.errors import InputError

STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_INERT = re.compile(rf"{STRING}|[%#].*|\.\.\..*")
_COMMENT = re.compile(r"[%#].*")
_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)


def without_block_comments(text: str) -> str:
    """The text with each block comment, nested or not, reduced to its line ends."""
    brace = text.find("{")
    while brace >= 0 and text[brace - 1] not in "%#":
        brace = text.find("{", brace + 1)
    if brace < 0:
        return text
    pieces, depth, start = [], 0, 0
    for mark in _BLOCK_COMMENT.finditer(text):
        piece, start = text[start : mark.start()], mark.end()
        pieces.append("\n" * piece.count("\n") if depth else piece)
        depth = max(0, depth + (1 if mark[1] == "{" else -1))
    return "".join(pieces) + ("" if depth else text[start:])


def closing(text: str, opening: int) -> int:
    """Where the bracket at `opening` closes. Only lines that have a bracket are looked into."""
    opener = text[opening]
    closer = "]" if opener == "[" else "}"
    depth, position = 0, opening
    while (found := text.find(closer, position)) >= 0:
        if (inner := text.find(opener, position, found)) >= 0:
            found = inner
        start = max(position, text.rfind("\n", position, found) + 1)
        position = text.find("\n", found) + 1 or len(text)
        code = _INERT.sub(lambda inert: " " * len(inert[0]), text[start:position])
        for bracket in re.finditer(f"\\{opener}|\\{closer}", code):
            depth += 1 if bracket[0] == opener else -1
            if not depth:
                return start + bracket.start()
    line = text.count("\n", 0, opening) + 1
    raise InputError(f"the {opener} here is never closed: the file is cut short.", line=line)


def plain_matrix(body: str, columns: Container[int] | None = None) -> Floats | None:
    """The matrix, if its cells are plain numbers. Any but `columns` are passed over, as NaN."""
    if "%" in body or "#" in body:
        body = _COMMENT.sub("", body)
    if any(mark in body for mark in "*/^:(['\"") or "..." in body:
        return None
    rows = body.replace(";", "\n").replace(",", " ").split("\n")
    width = next((len(cells) for cells in map(str.split, rows) if cells), 0)
    if not width:
        return np.empty((0, 0))
    wanted = {at for at in range(width) if columns is None or at in columns}
    try:
        # Converting numbers is most of the time, so the other cells keep only their first bytes.
        kinds = [(str(at), "f8" if at in wanted else "S2") for at in range(width)]
        table = np.loadtxt(rows, kinds, comments=None, ndmin=1)
    except ValueError:
        return None
    # Unless every row has it, a cell that is two words of a sum has made the rows unequal.
    if not all(map(_is_number, next(filter(str.strip, rows)).split())):
        return None
    matrix = np.full((len(table), width), np.nan, order="F")
    for at in wanted:
        matrix[:, at] = table[str(at)]
    return matrix


def plain_texts(body: str) -> list[str] | None:
    """The texts of a column of them, if it holds nothing else."""
    pieces = body.split("'")
    between = set(pieces[2:-1:2])
    if len(pieces) % 2 == 0 or (pieces[0] + pieces[-1]).strip("; \t\n"):
        return None
    if any(gap.strip(" \t") not in (";", "\n") and gap.strip() != ";" for gap in between):
        return None
    return pieces[1::2]


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
