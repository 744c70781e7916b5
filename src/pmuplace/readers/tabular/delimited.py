"""From text to a table: comments, MATLAB brackets, and finding the delimiter."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress, islice

import numpy as np

from pmuplace.errors import InputError
from pmuplace.readers.tabular.table import FAILED_FORMULA, Table, check_size, is_number

SPACES, GAPS = " ", "  "  # any run of blanks; a tab, or two blanks or more
_CHUNK = 2**22
_COMMENT = re.compile(rf"^[ \t]*(?!{FAILED_FORMULA.pattern})(?:[#%]|//|!|```).*", re.MULTILINE)
_COMMENT_NOT_NAME = re.compile(rf"^(?![ \t]*#\d){_COMMENT.pattern}", re.MULTILINE)
_END_COMMENT = re.compile(
    r'[ \t](?:%|#|//)[ \t]+[A-Za-z][^"\n]*$|(?<=[\d;])[ \t]*%[ %]*[A-Za-z][^"\n]*$', re.MULTILINE
)
_RULE = re.compile(r"^[ \t]*[-=_+|:][-=_+|: \t]{2,}$", re.MULTILINE)
_OPENING = re.compile(r"^[ \t]*(?:[\w.]+[ \t]*=[ \t]*)?\[(?=[-+.\s\[(]*\d)", re.MULTILINE)
_WORD = re.compile(r'"([^"]*)"|\'([^\']*)\'(?!\S)|(\S+)')
_QUOTED = re.compile(r'"[^"]*"')
_GAP = re.compile(r"\s{2,}|\t")
_SEVERAL_NUMBERS = re.compile(r"[-+.\d]+(\s+[-+.\deE]+)+")
_OTHER_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,\d+[,.]")


def split_text(text: str, delimiter: str | None = None, comments: bool = True) -> Table:
    """The table in `text`."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):  # as Excel writes it
        delimiter, text = declared[1], text[declared.end() - 1 :]
    if len(text) > _CHUNK:
        _check_cells(text, delimiter)
    text = unicodedata.normalize("NFC", text)  # an accent may be typed as one character or two
    text, comment = _without_comments(text) if comments else (text, "")
    lines, numbers = _unbracketed(text)
    delimiter = delimiter or _delimiter(lines)
    table = _plain_table(text, lines, numbers, delimiter) or Table.from_rows(
        (numbers[row], cells) for row, cells in _split(lines, delimiter)
    )
    if not len(table):
        raise InputError("the file is empty, but for comments.")
    return replace(table, delimiter=delimiter, comment=comment)


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter == SPACES:
        quoted = '"' in line or "'" in line
        return ["".join(word).strip() for word in _WORD.findall(line)] if quoted else line.split()
    if delimiter == GAPS:
        return [cell.strip('"') for cell in _GAP.split(line.strip())]
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]


def _check_cells(text: str, delimiter: str | None) -> None:
    """Count the cells without making them, so that a table past the limit is refused at once."""
    head = _without_comments(text[:200_000])[0].split("\n")
    delimiter = delimiter or _delimiter(head)
    cells, quoted = 0, False
    for start in range(0, len(text), _CHUNK):
        chunk = np.frombuffer(text[start : start + _CHUNK].encode(errors="replace"), np.uint8)
        if delimiter in (SPACES, GAPS):
            blank = chunk <= ord(" ")
            ends = np.append(False, blank[1:] & ~blank[:-1])
        else:
            ends = (chunk == ord(delimiter)) | (chunk == ord("\n"))
        if (quotes := chunk == ord('"')).any() or quoted:
            inside = np.logical_xor.accumulate(quotes) ^ quoted
            ends, quoted = ends & ~inside, bool(inside[-1])
        cells += int(np.count_nonzero(ends))
        check_size(cells)


def _without_comments(text: str) -> tuple[str, str]:
    """The text with its comments blanked, and the last comment above the first row."""
    if re.search("--|==|__", text):
        text = _RULE.sub("", text)
    if not any(mark in text for mark in ("#", "%", "//", "!", "```")):
        return text, ""
    # `#3,4` is a row commented out, unless other cells show that buses have names such as `#3`.
    comments = _COMMENT_NOT_NAME if re.search(r"[,;|\t] *#\d", text) else _COMMENT
    comment = ""
    for line in text[:20_000].split("\n"):
        if comments.match(line):
            comment = line.strip() if re.search(r"\w", line) else comment
        elif re.search(r"\d|\w\W+\w", line.rpartition("[")[2]):
            break
    return _END_COMMENT.sub("", comments.sub("", text)), comment


def _unbracketed(text: str) -> tuple[list[str], Sequence[int]]:
    """The lines and their numbers. A MATLAB or Python matrix gives a line for each row."""
    opening = _OPENING.search(text) if "[" in text else None
    if not opening:
        lines = text.split("\n")
        return lines, range(1, len(lines) + 1)
    first = text.count("\n", 0, opening.start()) + 1
    if second := re.compile(r"=\s*\[").search(text, opening.end()):
        line = text.count("\n", 0, second.start()) + 1
        raise InputError("a second matrix starts here. Keep one table in a file.", line=line)
    body = text[opening.end() : text.rfind("]")]
    if "]" not in text[opening.end() :]:
        raise InputError("the [ here is never closed: the file is cut short.", line=first)
    body = re.sub(r"[\[(]|\.\.\.", " ", re.sub(r"[\])][ \t]*,?", ";", body))
    rows = [
        (row, first + offset)
        for offset, line in enumerate(body.split("\n"))
        for row in line.split(";")
    ]
    above = list(zip(text[: opening.start()].split("\n"), range(1, first), strict=False))
    return [row for row, _ in above + rows], [line for _, line in above + rows]


def _delimiter(lines: list[str]) -> str:
    """The delimiter, judged below the first lines, which may be titles."""
    head = [_QUOTED.sub("q", line) for line in islice(filter(str.strip, lines), 400)]
    head = [line for line in head if line.strip(";,| \t")] or head
    sample = head[min(len(head) // 3, 20) :] if len(head) > 2 else head[-1:]
    for delimiter in (";", "\t", "|", ",", GAPS):
        rows = [[cell for cell in split_line(line, delimiter) if cell] for line in sample]
        parted = [row for row in rows if len(row) > 1]
        if (
            parted
            and len(parted) * 2 >= len(rows)
            and not _is_spaced(delimiter, head, sample, rows)
        ):
            # What a header of comma-separated words lacks is only text in the cells below it.
            commas = {line.count(",") for line in (head[0], *sample)}
            only_text = delimiter not in head[0] and len(commas) == 1 and min(commas) > 1
            return "," if only_text else delimiter
    for delimiter in ";,":  # one column, or a header with little below it
        ends_rows = delimiter == ";" and all(line.rstrip().endswith(";") for line in sample)
        if not ends_rows and any(
            re.search(rf"\D{delimiter}|{delimiter}$", line) for line in sample
        ):
            return delimiter
    return SPACES


def _is_spaced(delimiter: str, head: list[str], sample: list[str], rows: list[list[str]]) -> bool:
    """Whether blanks part the cells, and what looks like a delimiter is something else."""
    words = [split_line(line, SPACES) for line in sample]
    if delimiter in ("\t", GAPS):
        if any(_SEVERAL_NUMBERS.fullmatch(cell) for row in rows for cell in row):
            return True
        even = len({len(row) for row in words}) == 1
        return len({len(row) for row in rows}) > 1 and (even or delimiter == GAPS)
    if delimiter == ",":  # it may be a decimal comma
        return not any(_OTHER_COMMA.search(line) for line in head[len(head) > 3 :]) and all(
            len(row) > 1 and all(is_number(word) for word in row if "," in word) for row in words
        )
    return False


def _plain_table(
    text: str, lines: list[str], numbers: Sequence[int], delimiter: str
) -> Table | None:
    """The table, split in one go, if it has no quotes and even rows, as large tables do."""
    if delimiter == GAPS or any(mark in text for mark in "\"';".replace(delimiter, "")):
        return None
    filled = [bool(line.strip(f"{delimiter} \t")) for line in lines]
    rows = list(compress(lines, filled))
    spaced = delimiter == SPACES
    widths = [len(row.split()) if spaced else row.count(delimiter) + 1 for row in rows]
    if len(set(widths)) != 1:
        return None
    joined = delimiter.join(rows)
    cells = joined.split() if spaced else list(map(str.strip, joined.split(delimiter)))
    if "" in cells:
        return None
    return Table.from_cells(cells, list(compress(numbers, filled)), widths)


def _split(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows, each with its position in `lines`."""
    if delimiter in (SPACES, GAPS):
        return enumerate(split_line(line.rstrip("; \t"), delimiter) for line in lines)
    if delimiter != ";" and _rows_end_in_semicolons(lines):
        lines = [line.rstrip("; \t") for line in lines]
    rows = _csv_rows(lines, delimiter)
    return _respaced(rows, lines) if delimiter == "\t" else rows


def _rows_end_in_semicolons(lines: list[str]) -> bool:
    return any(line.rstrip().endswith(";") for line in lines[:400])


def _csv_rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # The sentinel shows a quote that is never closed: it would swallow the rest of the file.
    source = chain((f"{line}\n" for line in lines), ["\0"])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for row in reader:
            if row and row[-1].endswith("\0"):
                if row != ["\0"]:
                    raise InputError("a quote opens here and is never closed.", line=start + 1)
                return
            yield start, list(map(str.strip, row))
            start = reader.line_num
    except csv.Error as error:
        cause = f"a quote is never closed, or this is not a table ({error})."
        raise InputError(cause, line=start + 1) from None


def _respaced(
    rows: Iterator[tuple[int, list[str]]], lines: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Tab-separated rows, mending those where blanks stand for a tab, or tabs only align."""
    head = list(islice(rows, 400))
    full = Counter(len(row) for _, row in head if all(row) and len(row) > 1)
    filled = {sum(map(bool, row)) for _, row in head[1:] if any(row)}
    aligned = len(filled) == 1 and len({len(row) for _, row in head[1:] if any(row)}) > 1
    width = full.most_common(1)[0][0] if full else 0
    for position, row in chain(head, rows):
        if aligned and any(row[:-1]) and "" in row[: len(row) - 1]:
            row = [cell for cell in row if cell]
        if len(row) < width and len(words := split_line(lines[position], SPACES)) == width:
            row = words if any(map(str.isdigit, "".join(words))) or position else row
        yield position, row
