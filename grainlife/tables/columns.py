"""Which column of a table holds a quantity, and in what unit. A unit is never guessed."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from grainlife.errors import InputError
from grainlife.tables.reader import Table
from grainlife.units import Dimension, conversion, fits, is_unit


@dataclass(frozen=True)
class Wanted:
    """A quantity, with what the user said of its column, and the keys under which they can say it."""

    dimension: Dimension
    name: str | None
    unit: str | None
    name_key: str
    unit_key: str


def find_column(table: Table, wanted: Wanted, usual_place: int) -> tuple[int, str]:
    """The column and its unit: by name, else by the unit in its heading, else by its place among two."""
    parts = [_name_and_unit(heading, wanted.dimension) for heading in table.headings]
    if wanted.name:
        name = wanted.name.strip().casefold()
        found = [i for i, (bare, _) in enumerate(parts) if name in (bare.casefold(), table.headings[i].casefold())]
    else:
        found = [index for index, (_, unit) in enumerate(parts) if unit and fits(unit, wanted.dimension)]
        if not found and len(parts) == 2:
            time_is_last = parts[1][0].casefold() == "time"
            found = [1 - usual_place if time_is_last else usual_place]
    if len(found) != 1:
        sought = f'is named "{wanted.name}"' if wanted.name else f"has the unit of {wanted.dimension.name}"
        headings = ", ".join(f'"{heading}"' for heading in table.headings if heading)
        raise InputError(
            f"{table.path}: {'more than one' if found else 'no'} column {sought}. "
            f'The columns are {headings}; name one with {wanted.name_key} = "...".'
            + ("" if headings.isascii() else ' If they look garbled, give encoding, such as "gbk".')
        )
    (column,) = found
    return column, _agreed_unit(f'{table.path}, column "{table.headings[column]}"', parts[column][1], wanted)


def require_no_rival(table: Table, taken: list[int], wanted: Wanted) -> None:
    """A column found by its unit is trusted only if no other column of numbers lacks a known unit."""
    for column, heading in enumerate(table.headings):
        if column not in taken and table.has_numbers(column) and not _split_unit(heading, is_unit)[1]:
            raise InputError(
                f'{table.path}: "{table.headings[taken[-1]]}" has the unit of {wanted.dimension.name}, but '
                f'"{heading}" has no known unit and may be the one meant. Name one with {wanted.name_key} = "...".'
            )


def _name_and_unit(heading: str, dimension: Dimension) -> tuple[str, str | None]:
    """A unit stands in brackets, or after a separator if it is of the wanted dimension."""
    if bracketed := re.fullmatch(r"(.*?)\s*[\[(]([^\[\]()]+)[\])]", heading):
        return bracketed[1], bracketed[2].strip()
    return _split_unit(heading, lambda unit: fits(unit, dimension))


def _split_unit(heading: str, accepts: Callable[[str], bool]) -> tuple[str, str | None]:
    for separator in re.finditer(r"[\s_,/\[(]+", heading[:200]):
        if accepts(unit := heading[separator.end() :].rstrip("])")):
            return heading[: separator.start()], unit
    return heading, None


def _agreed_unit(place: str, in_heading: str | None, wanted: Wanted) -> str:
    unit, example = wanted.unit or in_heading, wanted.dimension.example
    if not unit:
        raise InputError(
            f'{place} has no unit. Put one in the heading, such as [{example}], or add {wanted.unit_key} = "{example}".'
        )
    try:
        scale = conversion(unit, wanted.dimension)
    except InputError as error:
        raise InputError(f"{place}: {error} If the heading is misread, give {wanted.unit_key}.") from None
    if in_heading and fits(in_heading, wanted.dimension) and conversion(in_heading, wanted.dimension) != scale:
        raise InputError(f'{place} is in {in_heading}, but {wanted.unit_key} = "{unit}". Make them agree.')
    return unit
