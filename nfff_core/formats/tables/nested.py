"""Values nested in JSON objects, MATLAB structs and cells, or NumPy records, as one table.

Each value keeps its path, so that none overwrites another of the same name. An object that holds readings is a block. It takes
its positions and frequency from itself, or else from the nearest object round it that has them.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.arrays import pages_of
from nfff_core.formats.tables.cells import is_complex
from nfff_core.formats.tables.leaves import Leaf, Path, as_array, column_of, is_narrow
from nfff_core.formats.tables.meanings import PARAMETER, bare_title
from nfff_core.formats.tables.names import Name, parse_name
from nfff_core.formats.tables.remarks import same_frequency, states_frequency
from nfff_core.formats.tables.several import Block, one_sheet
from nfff_core.formats.tables.sheet import Sheet, Unused, numbered
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY

_WRAPPERS = ("value", "values", "data")
"""Keys that add nothing to the name of the object that holds them."""
_MOST_KEYS_IN_A_NAME = 3
"""As in 10GHz.Ex.re."""
_MOST_UNKNOWN = 200
"""Of an object's values that mean nothing to nfff, only so many of the first are kept."""
_OPAQUE = "Only MATLAB can read that. Save it as a struct of arrays, with table2struct(T, 'ToScalar', true), or as CSV."


@dataclass(frozen=True)
class _Field:
    """A leaf with the `title` that its column gets, and the path of the object that is its `owner` under that title."""

    leaf: Leaf
    title: str
    owner: Path
    meaning: Name | None
    is_mapped: bool = False

    @property
    def holds_readings(self) -> bool:
        return self.leaf.is_rows or bool(self.meaning and self.meaning.part and self.leaf.values.ndim)

    @property
    def key(self) -> object:
        """Fields with the same one cannot both be columns. S-parameters all read as v, and differ by their titles."""
        return self.meaning.key if self.meaning and not PARAMETER.search(self.title) else bare_title(self.title)


def sheet_of_leaves(leaves: Sequence[Leaf], mapping: Mapping) -> Sheet:
    """The table that the leaves make. Blocks are joined or named as unused, as the sheets of a workbook are."""
    roles = {bare_title(source): role for role, source in mapping.columns or () if not source.isdigit()}
    units = {leaf.path[:-1]: str(leaf.values) for leaf in leaves if _is_unit(leaf)}
    fields = _with_tables([_field(leaf, roles, units) for leaf in leaves], mapping, roles, units)
    # Readings at the top level come before those in an object, which are more often an aside.
    owners = sorted(dict.fromkeys(field.owner for field in fields if field.holds_readings), key=bool) or [()]
    by_scope, blocks = _by_scope(fields, owners), list[Block]()
    for owner in owners:
        in_reach = sorted(
            (order, depth, field)
            for depth in range(len(owner) + 1)
            for order, field in by_scope.get(owner[:depth], ())
            if field.owner == owner or not field.holds_readings
        )
        # What one component's object leaves out, it shares with the first.
        keys = {field.key for _, _, field in in_reach}
        in_reach += [
            (order, -1, field)
            for order, field in by_scope.get(owners[0], ())
            if field.meaning
            and not field.meaning.part
            and field.meaning.role != "polarization"
            and field.key not in keys
        ]
        pages = _pages([(depth, field) for _, depth, field in in_reach], owner, mapping, len(owners) > 1)
        label = f"'{dotted(owner)}'" if owner else "the top level"
        is_listed = len(pages) == 1 and any(isinstance(key, int) for key in owner)
        series = tuple(key for key in owner if isinstance(key, str)) if is_listed else None
        for number, page in enumerate(pages, 1):
            of_page = f"page {number} of {label if owner else 'its arrays'}" if len(pages) > 1 else label
            blocks.append(Block(page, len(blocks) + 1, of_page, series))
    return one_sheet(blocks, mapping)


def _by_scope(fields: list[_Field], owners: list[Path]) -> dict[Path, list[tuple[int, _Field]]]:
    """The fields with their order in the file, by the innermost object that holds both them and readings."""
    round_readings = {owner[:depth] for owner in owners for depth in range(len(owner) + 1)}
    by_scope, unknown = dict[Path, list[tuple[int, _Field]]](), Counter[Path]()
    for order, field in enumerate(fields):
        scope = next(field.owner[:n] for n in range(len(field.owner), -1, -1) if field.owner[:n] in round_readings)
        is_unknown = not (
            field.meaning or field.holds_readings or field.is_mapped or "unit" in dotted(field.leaf.path).lower()
        )
        unknown[scope] += is_unknown
        if not is_unknown or unknown[scope] <= _MOST_UNKNOWN:
            by_scope.setdefault(scope, []).append((order, field))
    return by_scope


def _with_tables(fields: list[_Field], mapping: Mapping, roles: dict[str, str], units: dict[Path, str]) -> list[_Field]:
    """Decide which matrices are tables without names, each a block, and which are arrays like any other.

    They are tables if they have the width of the largest thing in the file, and are neither grids nor parts of one table.
    """
    arrays = [_field(as_array(field.leaf), roles, units) if field.leaf.is_rows else field for field in fields]
    matrices = {
        index: field.leaf.values.T
        if not field.leaf.is_rows and np.argmax(field.leaf.values.shape)
        else field.leaf.values
        for index, field in enumerate(fields)
        if field.leaf.is_rows or (is_narrow(field.leaf.values) and field.leaf.values.dtype == float)
    }
    largest = max(range(len(fields)), key=lambda index: _size(fields[index]), default=None)
    if largest not in matrices or any(field.holds_readings for field in arrays):
        return arrays
    shape = matrices[largest].shape
    alike = [index for index, matrix in matrices.items() if matrix.shape[1] == shape[1] and not arrays[index].meaning]
    spanning = [field for field in arrays if field.meaning and field.leaf.values.ndim == 1 and _size(field) in shape]
    sources = [source for _, source in mapping.columns or () if source]
    is_numbered = bool(sources) and all(source.isdigit() and float(source) <= shape[1] for source in sources)
    is_alone = fields[largest].leaf.is_rows and sum(_size(field) == _size(fields[largest]) for field in fields) == 1
    if len(spanning) > 1 or largest not in alike or not (is_alone or (is_numbered and len(alike) > 1)):
        return arrays
    for index in alike:
        arrays[index] = _field(Leaf(fields[index].leaf.path, matrices[index], is_rows=True), roles, units)
    return arrays


def dotted(path: Path) -> str:
    return ".".join(map(str, path))


def _is_unit(leaf: Leaf) -> bool:
    return bool(leaf.path) and str(leaf.path[-1]).lower() in ("unit", "units") and leaf.values.ndim == 0


def _field(leaf: Leaf, roles: dict[str, str], units: dict[Path, str]) -> _Field:
    """Its title is the end of its path that --columns names, or else the longest end that has a meaning, as Ex.re has."""
    places = [index for index, key in enumerate(leaf.path) if isinstance(key, str)]
    holds_complex = is_complex(leaf.values.ravel()[:50])
    if leaf.is_rows or not places:
        is_reading = holds_complex and not leaf.is_rows
        return _Field(leaf, "v" * is_reading, leaf.path, Name("v", "complex") if is_reading else None)

    def owner(start: int) -> Path:
        return (*leaf.path[:start], *(key for key in leaf.path[start:] if isinstance(key, int)))

    for start in range(len(leaf.path)) if roles else ():
        title = dotted(leaf.path[start:])
        if role := roles.get(bare_title(title)):
            return _Field(leaf, title, owner(places[-1]), parse_name(role, holds_complex), True)
    for named in ([places[:-1]] if str(leaf.path[places[-1]]).lower() in _WRAPPERS else []) + [places]:
        unit = f" ({units[leaf.path[:-1]]})" if named is not places and leaf.path[:-1] in units else ""
        for first in range(max(0, len(named) - _MOST_KEYS_IN_A_NAME), len(named)):
            title = " ".join(str(leaf.path[index]) for index in named[first:])
            for titled in dict.fromkeys((title + unit, title)):
                if meaning := parse_name(PARAMETER.sub("v", titled), holds_complex):
                    return _Field(leaf, titled, owner(named[first]), meaning)
    return _Field(leaf, str(leaf.path[places[-1]]), owner(places[-1]), None)


def _pages(in_reach: list[tuple[int, _Field]], owner: Path, mapping: Mapping, is_one_of_several: bool) -> list[Sheet]:
    """The block of an `owner`, from the fields in its reach, each with the depth of the object that it shares with it."""
    arrays = [field for _, field in in_reach if field.leaf.values.ndim and not field.leaf.is_opaque]
    numeric = [field for field in arrays if field.leaf.values.dtype != object]
    main = max([field for field in arrays if field.holds_readings] or numeric, key=_size, default=None)
    opaque = [field for _, field in in_reach if field.leaf.is_opaque]
    if main is None:
        raise InputError(_no_table([field for _, field in in_reach], opaque))
    fields, unused = _one_of_each([pair for pair in in_reach if not pair[1].leaf.is_opaque], main, mapping)
    unused += [Unused(f"'{dotted(field.leaf.path)}', a MATLAB {field.leaf.values}", _OPAQUE) for field in opaque]
    is_scan = bool(mapping.distance) or any(field.meaning and field.meaning.role in ("x", "r") for field in arrays)
    columns, remarks = dict[str, _Field](), list[str]()
    for field in fields:
        is_own = field.owner == owner[: len(field.owner)]
        if _is_column(field, is_one_of_several, is_scan and is_own):
            columns[field.title if field.title not in columns else dotted(field.leaf.path)] = field
        elif not field.leaf.values.ndim:
            remarks.append(f"{field.title} = {field.leaf.values}")
    remarks += [line for _, field in in_reach if (line := _unit_remark(field))]
    if main.leaf.is_rows:
        pages = [_of_rows(main, columns)]
    else:
        meanings = {title: field.meaning for title, field in columns.items()}
        pages = pages_of({title: field.leaf.values for title, field in columns.items()}, meanings, mapping)
    numbered_remarks = [(0, line) for line in remarks]
    return [replace(page, remarks=numbered_remarks, unused=(*page.unused, *unused)) for page in pages]


def _size(field: _Field) -> int:
    return field.leaf.values.size


def _no_table(fields: list[_Field], opaque: list[_Field]) -> str:
    if opaque:
        return f"'{dotted(opaque[0].leaf.path)}' is a MATLAB {opaque[0].leaf.values}. {_OPAQUE}"
    held = ", ".join(field.title[:30] for field in fields[:12]) or "nothing"
    return f"It holds no table, but {held}. It needs a list of rows, or an array of numbers for each column."


def _unit_remark(field: _Field) -> str:
    """A unit that is kept apart from its values, under x.unit or units.x, as a title that states it."""
    path = field.leaf.path
    if len(path) > 1 and _is_unit(field.leaf) and parse_name(str(path[-2])):
        return f"{path[-2]} unit = {field.leaf.values}"
    is_member = len(path) > 1 and str(path[-2]).lower() in ("unit", "units") and not field.leaf.values.ndim
    return f"{path[-1]} unit = {field.leaf.values}" if is_member else ""


def _is_column(field: _Field, is_one_of_several: bool, is_of_the_scan: bool) -> bool:
    """Whether it is a column rather than a title. A single value of JSON, or a text, is one only where it places the readings."""
    if field.is_mapped or not field.leaf.is_remark:
        return True
    if field.meaning is None or field.meaning.part:
        return False
    if field.meaning.role == "frequency":
        return is_one_of_several and not states_frequency(f"{field.title} = {field.leaf.values}")
    return is_one_of_several or is_of_the_scan


def _one_of_each(
    in_reach: list[tuple[int, _Field]], main: _Field, mapping: Mapping
) -> tuple[list[_Field], list[Unused]]:
    """Of several fields with one meaning, the nearest to the readings. One that it overrules is named as unused."""
    shape = main.leaf.values.shape

    def rank(pair: tuple[int, _Field]) -> tuple[bool, bool, int, bool, int]:
        depth, field = pair
        values = field.leaf.values
        fits = not values.ndim or values.shape in (shape, shape[:-1]) or values.size in shape
        return field.is_mapped, fits, depth, bool(values.ndim), -len(field.owner)

    alike: dict[object, list[tuple[int, _Field]]] = {}
    fields, unused = list[_Field](), list[Unused]()
    for pair in in_reach:
        if not _unit_remark(pair[1]):
            alike.setdefault(pair[1].key, []).append(pair)
    contested = [field for pairs in alike.values() if len(pairs) > 1 for _, field in pairs if field.meaning]
    for pairs in alike.values():
        if len(pairs) == 1 or pairs[0][1].meaning is None:
            is_clear = len(pairs) == 1
            fields += [field if is_clear else replace(field, title=dotted(field.leaf.path)) for _, field in pairs]
            continue
        best = max(map(rank, pairs))
        nearest = _settled([pair[1] for pair in pairs if rank(pair) == best], contested, mapping)
        fields.append(nearest)
        for _, field in pairs:
            is_like = field.leaf.values.shape == nearest.leaf.values.shape
            if is_like and not nearest.is_mapped and _differ(field, nearest) and not _is_given(nearest, mapping):
                what = f"'{dotted(field.leaf.path)}', which differs from '{dotted(nearest.leaf.path)}'"
                unused.append(Unused(what, f"To use it instead, give {_naming(field, contested, mapping)}."))
    return fields, unused


def _settled(equals: list[_Field], contested: list[_Field], mapping: Mapping) -> _Field:
    """The one field among those equally near. If they differ, only the frequency that the user gave can settle it."""
    first, *others = equals
    rival = next((field for field in others if _differ(field, first)), None)
    if rival is None or (first.meaning and first.meaning.part and not first.leaf.values.ndim):
        return first
    for field in equals:
        if _is_given(field, mapping):
            return field
    if bare_title(dotted(first.leaf.path)) == bare_title(dotted(rival.leaf.path)):
        raise InputError(
            f"'{dotted(first.leaf.path)}' and '{dotted(rival.leaf.path)}' differ under one name. Rename one."
        )
    raise InputError(
        f"'{dotted(first.leaf.path)}' and '{dotted(rival.leaf.path)}' differ, and either may be meant. "
        f"Pick one, as in {_naming(first, contested, mapping)}."
    )


def _in_hertz(field: _Field) -> Array | None:
    if field.meaning and field.meaning.role == "frequency" and field.leaf.values.dtype == float:
        return field.leaf.values * FREQUENCY[field.meaning.unit or "hz"]
    return None


def _is_given(field: _Field, mapping: Mapping) -> bool:
    hertz = _in_hertz(field)
    return hertz is not None and bool(mapping.frequency and same_frequency(hertz, mapping.frequency[0]).any())


def _differ(first: _Field, second: _Field) -> bool:
    values, others = first.leaf.values, second.leaf.values
    if values.shape != others.shape:
        return True
    if (hertz := _in_hertz(first)) is not None and (other := _in_hertz(second)) is not None:
        return not same_frequency(hertz, other).all()
    return not np.array_equal(values, others, equal_nan=values.dtype != object and others.dtype != object)


def _naming(field: _Field, contested: list[_Field], mapping: Mapping) -> str:
    """The option that picks a field, and with it those of its object that have rivals too, as x brings y and z."""
    picked = [
        other for other in contested if other.owner == field.owner and other.leaf.values.ndim and other.key != field.key
    ]
    return mapping.naming({other.title: dotted(other.leaf.path) for other in (field, *picked[:_MOST_UNKNOWN])})


def _of_rows(rows: _Field, fields: dict[str, _Field]) -> Sheet:
    """Rows without names, and beside them the single values that are columns and the lists with a value for each row."""
    columns = [column_of(cells.tolist()) for cells in rows.leaf.values.T]
    sheet = numbered([""] * len(columns), columns)
    for title, field in fields.items():
        if field.meaning and field.leaf.values.shape in ((), (len(sheet),)):
            sheet = sheet.with_columns({title: np.broadcast_to(field.leaf.values, len(sheet))})
        elif field.meaning:
            sheet = sheet.leaving_out(
                f"'{title}', which has not one value for each row", "Make it a column of the rows."
            )
    return sheet
