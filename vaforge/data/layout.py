"""Works out how a delimited file is laid out, from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from modelspec import VAForgeError
from vaforge.data.quantities import is_number, read_heading, read_unit, tidy

_DELIMITERS = ("\t", ";", ",", "|", " ")
_LEADER = re.compile(r"\s*\"?(#(?!N/A|VALUE|DIV|REF|NUM|NAME|##+(?:[,;\t]|$))|[!*%]|//)")
_NO_VALUE = re.compile(r"(?i)[-+]?(nan|inf|infinity|n/?a|null|none|#.*|-+|\?+)")


def is_comment(line: str) -> bool:
    return bool(_LEADER.match(line))


def split(line: str, delimiter: str) -> list[str]:
    """The cells, without the empty ones at the end."""
    line = line.rstrip("\n\0\x1a").lstrip("\ufeff")
    line = re.sub(r"\s+(#|//|!)\s.*", "", line)
    if delimiter == " ":
        cells = [each.strip('"') for each in re.findall(r'"[^"]*"|\S+', line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    # Spreadsheets wrap a cell as ="1.5" or '1.5 to keep it as text.
    cells = [tidy(cell).removeprefix("=").strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_bracketed_number(cell: str) -> bool:
    return cell[:1] + cell[-1:] == "()" and is_number(cell[1:-1])


def holds_data(cells: list[str]) -> bool:
    is_rule = all(re.fullmatch(r"[-=:]{3,}|", cell) for cell in cells)
    return not is_rule and any(is_number(cell) or _NO_VALUE.fullmatch(cell) for cell in cells)


@dataclass(frozen=True)
class Layout:
    """`first` is the index of the first line of data. `numeric` lists the columns to read."""

    delimiter: str
    first: int
    headings: list[str]
    numeric: list[int]
    header_cells: list[str]


def _fit(lines: list[str], delimiter: str) -> float:
    """How well a delimiter cuts the lines into numbers."""
    rows = [split(line, delimiter) for line in lines[-40:]]
    counts = [(sum(map(is_number, row)), sum(map(bool, row))) for row in rows]
    return sum(1 + numbers / filled for numbers, filled in counts if numbers > 1)


def _spaced_headings(line: str, width: int) -> list[str]:
    """Between spaces, a unit in brackets belongs to the name before it."""
    words = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*|\S+', line)
    wide = re.split(r"\s{2,}", line.strip())
    return wide if len(words) != width == len(wide) else [word.strip('"') for word in words]


def _headings(line: str, delimiter: str, width: int) -> list[str]:
    line = (
        _LEADER.sub(lambda leader: '"' * ('"' in leader[0]), line, 1) if is_comment(line) else line
    )
    return _spaced_headings(line, width) if delimiter == " " else split(line, delimiter)


def _is_units(cells: list[str]) -> bool:
    filled = [cell.strip("()[]") for cell in cells if cell]
    is_bracketed = all(cell[0] in "([" for cell in cells if cell)
    has_letters = any(letter.isalpha() for letter in "".join(filled))
    return has_letters and (is_bracketed or all(map(read_unit, filled)))


def _with_unit(name: str, unit: str) -> str:
    """A heading may state its unit already. If the two differ, neither can be trusted."""
    stem, own = read_heading(name)
    if not unit or (own and own == read_unit(unit)):
        return name
    return f"{stem} [{unit}?]" if own and own.si else f"{name} [{unit}]"


def _header(above: list[str], delimiter: str, width: int) -> tuple[list[str], list[str]]:
    """The headings, each with its unit, and the header row as written."""
    rows = [_headings(line, delimiter, width) for line in reversed(above)]
    rows = [row for row in rows if any(re.search(r"[^\W\d]", cell) for cell in row)]
    # A comment or a title may stand between the header and the data.
    fitting = [r for r in rows if (len(r) == width if delimiter == " " else len(r) >= width)]
    fitting = [row for row in fitting if not any(map(is_number, row))]
    if not fitting:
        return [], []
    if (
        len(rows) > 1
        and _is_units(rows[0])
        and (names := next((r for r in fitting if r is not rows[0]), None))
    ):
        units = [cell.strip("()[]") for cell in rows[0]] + [""] * len(names)
        return [_with_unit(n, u) for n, u in zip(names, units, strict=False)], names
    return fitting[0], fitting[0]


def find_layout(path: Path, lines: list[str]) -> Layout:
    plain = {at: line for at, line in enumerate(lines) if line.strip() and not is_comment(line)}
    delimiter = max(_DELIMITERS, key=lambda each: _fit(list(plain.values()), each))
    rows = {at: cells for at, line in plain.items() if (cells := split(line, delimiter))}
    shapes = {at: tuple(map(is_number, cells)) for at, cells in rows.items()}
    usual = Counter(shape for shape in shapes.values() if sum(shape) > 1)
    if not usual:
        raise VAForgeError(
            f"{path} has no rows of two or more numbers in its first {len(lines)} lines. "
            "Give it a header, and columns set apart by commas, semicolons, tabs or spaces."
        )
    shape = usual.most_common(1)[0][0]
    whole = [at for at in shapes if shapes[at] == shape]
    # Where each row starts with a label, a row of settings can look like data. The data has the
    # commonest label.
    label = Counter(rows[at][0] for at in whole).most_common(1)[0]
    is_labelled = not shape[0] and label[1] > len(whole) / 2 > 1
    first = next(at for at in whole if not is_labelled or rows[at][0] == label[0])
    # Damaged rows just above the first whole one are data too, and have to be reported.
    earlier = [at for at in rows if at < first]
    while earlier and holds_data(rows[earlier[-1]]) and not _is_units(rows[earlier[-1]]):
        is_setting = not is_number(rows[earlier[-1]][0]) and re.match(
            r"\w.*\w|\w$", rows[earlier[-1]][0]
        )
        if is_setting and not any(not holds_data(rows[at]) and len(rows[at]) > 1 for at in earlier):
            break
        first = earlier.pop()
    width = len(shape)
    needed = max(at for at, numeric in enumerate(shape) if numeric) + 1
    headings, header_cells = _header(
        lines[:first], delimiter, width if delimiter == " " else needed
    )
    if not headings and earlier and 1 < len(rows[earlier[-1]]) < width and delimiter != " ":
        raise VAForgeError(
            f"{path}, line {first + 1}: the row has {width} cells and the header "
            f"{len(rows[earlier[-1]])}. With decimal commas, set columns apart by semicolons."
        )
    width = max(width, len(headings))
    headings = [(headings + [""] * width)[at] or str(at + 1) for at in range(width)]
    body = [each for at, each in shapes.items() if at >= first]
    numeric = [at for at in range(width) if any(each[at : at + 1] == (True,) for each in body)]
    # Accountants' brackets make no label, and such a column must not vanish.
    bracketed = (at for at, cell in enumerate(rows[first][:width]) if _is_bracketed_number(cell))
    numeric = sorted({*numeric, *bracketed})
    return Layout(delimiter, first, headings, numeric, header_cells)
