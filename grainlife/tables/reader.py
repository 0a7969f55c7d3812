"""The one reader of users' tables: it finds the header, the units and the numbers."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from grainlife.arrays import FloatArray
from grainlife.errors import InputError
from grainlife.textfiles import read_text
from grainlife.units import NUMBER, TIME, fits, tidy

Decimal = Literal[".", ","]
Row = tuple[int, list[str]]

MOST_ROWS = 100_000
_DELIMITERS = "\t;|, "
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?")
_PLAIN = re.compile(NUMBER)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+(?:[{mark}]\d*)?") for mark, other in (".,", ",.")
}


@dataclass(frozen=True, eq=False)
class Table:
    """`headings` include the unit where it stood in a row of its own. `rows` carry their line numbers."""

    path: Path
    headings: list[str]
    rows: list[Row]
    decimals: tuple[Decimal, ...]

    def has_numbers(self, column: int) -> bool:
        return any(_NUMERIC.fullmatch(row[column]) for _, row in self.rows)

    def numbers(self, columns: list[int]) -> FloatArray:
        """These columns as rows of an array, with the one decimal mark that suits them all."""
        cells = [(line, column, row[column]) for column in columns for line, row in self.rows]
        readings = {mark: [_number(text, mark) for *_, text in cells] for mark in self.decimals}
        whole = [values for values in readings.values() if None not in values]
        if not whole:
            line, column, text = cells[min(readings.values(), key=lambda each: each.count(None)).index(None)]
            cause = f'holds "{text[:40]}", which is not a number like the others' if text else "is empty"
            raise InputError(f'{self.path}, line {line}: the cell under "{self.headings[column]}" {cause}.')
        for (line, _, text), first, last in zip(cells, whole[0], whole[-1], strict=True):
            if first != last:
                raise InputError(
                    f'{self.path}, line {line}: "{text}" may be {first:g} or {last:g}. '
                    'Add decimal = "." or decimal = ",".'
                )
        return np.array(whole[0], dtype=float).reshape(len(columns), -1)


def read_table(path: Path, encoding: str | None = None, decimal: Decimal | None = None) -> Table:
    """Numbers are the same in every code page, so one that is not named is taken as Western."""
    text = read_text(path, encoding or "latin-1")
    sample = "\n".join(text.strip().split("\n")[:200])
    counts = {each: sum(_count_numbers(row) >= 2 for _, row in _split(path, sample, each)) for each in _DELIMITERS}
    delimiter = next((each for each, count in counts.items() if count > max(counts.values()) / 2), None)
    if not delimiter:
        raise InputError(f"{path} has no rows with two or more plain numbers. Units belong in the header.")
    rows = _split(path, text, delimiter)
    first = next((index for index, (_, row) in enumerate(rows) if _count_numbers(row) >= 2), 0)
    # A damaged first row of numbers must not pass for a header.
    while first and _count_numbers(rows[first - 1][1]):
        first -= 1
    while len(rows) > first + 1 and _is_note(rows[-1][1]):
        rows.pop()
    if len(rows) - first > MOST_ROWS:
        raise InputError(f"{path} has {len(rows) - first:,} rows, and the limit is {MOST_ROWS:,}. Thin it out.")
    width = max(len(row) for _, row in rows[first : first + 2])
    headings = _headings(rows[:first], width) or [f"column {index + 1}" for index in range(width)]
    for line, row in rows[first:]:
        if len(row) > len(headings):
            raise InputError(f"{path}, line {line}: there are {len(row)} cells under {len(headings)} headings.")
        row += [""] * (len(headings) - len(row))
    # A file with commas between its cells and no quoted comma in them has decimal points.
    is_plain = delimiter != ";" and not any("," in cell for _, row in rows[first:] for cell in row)
    return Table(path, headings, rows[first:], (decimal,) if decimal else (".",) if is_plain else (".", ","))


def _split(path: Path, text: str, delimiter: str) -> list[Row]:
    """Rows that are not blank, without their trailing empty cells."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ +", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = [tidy(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from None
    return rows


def _count_numbers(row: list[str]) -> int:
    return 0 if row[0].startswith("#") else sum(bool(_NUMERIC.fullmatch(cell)) for cell in row)


def _is_note(row: list[str]) -> bool:
    filled = list(filter(None, row))
    return filled[0].startswith("#") or (len(filled) == 1 and filled[0][0].isalpha())


def _headings(above: list[Row], width: int) -> list[str]:
    """The last wide row above the numbers, or the last two where the lower one holds units."""
    wide = [row for _, row in above if sum(map(bool, row)) >= 2 or not _is_note(row)]
    if not wide:
        return []
    last = wide[-1]
    units = [cell.strip("[]() -") for cell in last]
    if len(wide) > 1 and any(fits(unit, TIME) for unit in units):
        names = wide[-2]
        units += [""] * len(names)
        last = [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=False)]
    return last[1:] if last[0] == "#" and len(last) > width else [last[0].lstrip("# "), *last[1:]]


def _number(text: str, mark: Decimal) -> float | None:
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-\d{mark}]", "", text)
    if mark == ",":
        text = text.translate({ord(","): ".", ord("."): ","})
    return float(text) if _PLAIN.fullmatch(text) and np.isfinite(float(text)) else None
