"""Values nested in JSON objects, MATLAB structs and cells, or NumPy records, as one table.

Each value keeps its path, so that none overwrites another of the same name. An object that holds readings is a block. It takes
its positions and frequency from itself, or else from the nearest object round it that has them.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.array_columns import pages_of
from nfff_core.formats.tables.column_meanings import bare_title
from nfff_core.formats.tables.multiple_tables import Block, merged_sheet
from nfff_core.formats.tables.nested_duplicates import nearest_members
from nfff_core.formats.tables.nested_leaves import Leaf, Path, as_array, column_of, is_narrow
from nfff_core.formats.tables.nested_members import Member, dotted, is_unit, member_of, unit_remark
from nfff_core.formats.tables.sheet import Omission, Sheet, numbered
from nfff_core.formats.tables.title_lines import states_frequency
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_MOST_UNKNOWN = 200
"""Of an object's values that mean nothing to nfff, only so many of the first are kept."""
_OPAQUE_ADVICE = (
    "Only MATLAB can read that. Save it as a struct of arrays, with table2struct(T, 'ToScalar', true), or as CSV."
)


def sheet_of_leaves(leaves: Sequence[Leaf], mapping: Mapping) -> Sheet:
    """The table that the leaves make. Blocks are joined or named as unused, as the sheets of a workbook are."""
    roles = {bare_title(source): role for role, source in mapping.columns or () if not source.isdigit()}
    units = {leaf.path[:-1]: str(leaf.values) for leaf in leaves if is_unit(leaf)}
    members = _with_tables([member_of(leaf, roles, units) for leaf in leaves], mapping, roles, units)
    # Readings at the top level come before those in an object, which are more often an aside.
    owners = sorted(dict.fromkeys(member.owner for member in members if member.holds_readings), key=bool) or [()]
    by_scope = _by_scope(members, owners)
    blocks: list[Block] = []
    for owner in owners:
        in_reach = _members_in_reach(owner, owners[0], by_scope)
        pages = _pages(in_reach, owner, mapping, is_one_of_several=len(owners) > 1)
        label = f"'{dotted(owner)}'" if owner else "the top level"
        is_listed = len(pages) == 1 and any(isinstance(key, int) for key in owner)
        series = tuple(key for key in owner if isinstance(key, str)) if is_listed else None
        for number, page in enumerate(pages, 1):
            of_page = f"page {number} of {label if owner else 'its arrays'}" if len(pages) > 1 else label
            blocks.append(Block(page, len(blocks) + 1, of_page, series))
    return merged_sheet(blocks, mapping)


def _members_in_reach(
    owner: Path, first_owner: Path, by_scope: dict[Path, list[tuple[int, Member]]]
) -> list[tuple[int, Member]]:
    """The members that an `owner` of readings may use, each with the depth of the object that they share.

    Coordinates that its object leaves out are shared with the `first_owner`, and have the depth -1.
    """
    in_reach = sorted(
        (order, depth, member)
        for depth in range(len(owner) + 1)
        for order, member in by_scope.get(owner[:depth], ())
        if member.owner == owner or not member.holds_readings
    )
    keys = {member.key for _, _, member in in_reach}
    in_reach += [
        (order, -1, member)
        for order, member in by_scope.get(first_owner, ())
        if member.meaning
        and not member.meaning.part
        and member.meaning.role != "polarization"
        and member.key not in keys
    ]
    return [(depth, member) for _, depth, member in in_reach]


def _by_scope(members: list[Member], owners: list[Path]) -> dict[Path, list[tuple[int, Member]]]:
    """The members with their order in the file, by the innermost object that holds both them and readings."""
    scopes = {owner[:depth] for owner in owners for depth in range(len(owner) + 1)}
    by_scope: dict[Path, list[tuple[int, Member]]] = {}
    unknown: Counter[Path] = Counter()
    for order, member in enumerate(members):
        scope = next(
            member.owner[:depth] for depth in range(len(member.owner), -1, -1) if member.owner[:depth] in scopes
        )
        is_unknown = not (
            member.meaning or member.holds_readings or member.is_mapped or "unit" in dotted(member.leaf.path).lower()
        )
        if is_unknown:
            unknown[scope] += 1
        if not is_unknown or unknown[scope] <= _MOST_UNKNOWN:
            by_scope.setdefault(scope, []).append((order, member))
    return by_scope


def _with_tables(
    members: list[Member], mapping: Mapping, roles: dict[str, str], units: dict[Path, str]
) -> list[Member]:
    """The members, with each matrix marked either as a table without names, which is a block, or as an ordinary array.

    Matrices are tables if they have the width of the largest array in the file, and are neither grids nor parts of one table.
    """
    arrays = [member_of(as_array(member.leaf), roles, units) if member.leaf.is_rows else member for member in members]
    matrices = {
        index: _upright(member.leaf)
        for index, member in enumerate(members)
        if member.leaf.is_rows or (is_narrow(member.leaf.values) and member.leaf.values.dtype == float)
    }
    largest = max(range(len(members)), key=lambda index: _size(members[index]), default=None)
    if largest not in matrices or any(member.holds_readings for member in arrays):
        return arrays
    shape = matrices[largest].shape
    same_width = [
        index for index, matrix in matrices.items() if matrix.shape[1] == shape[1] and not arrays[index].meaning
    ]
    spanning = [
        member for member in arrays if member.meaning and member.leaf.values.ndim == 1 and _size(member) in shape
    ]
    sources = [source for _, source in mapping.columns or () if source]
    is_numbered = bool(sources) and all(source.isdigit() and float(source) <= shape[1] for source in sources)
    is_alone = (
        members[largest].leaf.is_rows and sum(_size(member) == _size(members[largest]) for member in members) == 1
    )
    if len(spanning) > 1 or largest not in same_width or not (is_alone or (is_numbered and len(same_width) > 1)):
        return arrays
    for index in same_width:
        arrays[index] = member_of(Leaf(members[index].leaf.path, matrices[index], is_rows=True), roles, units)
    return arrays


def _upright(leaf: Leaf) -> Array:
    """A leaf's matrix with a sample in each row: rows as they are, and an array with its longer axis first."""
    return leaf.values.T if not leaf.is_rows and np.argmax(leaf.values.shape) > 0 else leaf.values


def _pages(in_reach: list[tuple[int, Member]], owner: Path, mapping: Mapping, is_one_of_several: bool) -> list[Sheet]:
    """The sheets of an `owner` of readings, from the members in its reach, each with the depth of the object that they share."""
    arrays = [member for _, member in in_reach if member.leaf.values.ndim and not member.leaf.is_opaque]
    numeric = [member for member in arrays if member.leaf.values.dtype != object]
    main = max([member for member in arrays if member.holds_readings] or numeric, key=_size, default=None)
    opaque = [member for _, member in in_reach if member.leaf.is_opaque]
    if main is None:
        raise InputError(_no_table_message([member for _, member in in_reach], opaque))
    members, unused = nearest_members([pair for pair in in_reach if not pair[1].leaf.is_opaque], main, mapping)
    unused += [
        Omission(f"'{dotted(member.leaf.path)}', a MATLAB {member.leaf.values}", _OPAQUE_ADVICE) for member in opaque
    ]
    is_scan = bool(mapping.distance) or any(member.meaning and member.meaning.role in ("x", "r") for member in arrays)
    columns: dict[str, Member] = {}
    remarks: list[str] = []
    for member in members:
        encloses_readings = member.owner == owner[: len(member.owner)]
        if _is_column(member, is_one_of_several=is_one_of_several, is_of_the_scan=is_scan and encloses_readings):
            columns[member.title if member.title not in columns else dotted(member.leaf.path)] = member
        elif not member.leaf.values.ndim:
            remarks.append(f"{member.title} = {member.leaf.values}")
    remarks += [line for _, member in in_reach if (line := unit_remark(member))]
    if main.leaf.is_rows:
        pages = [_sheet_of_rows(main, columns)]
    else:
        meanings = {title: member.meaning for title, member in columns.items()}
        pages = pages_of({title: member.leaf.values for title, member in columns.items()}, meanings, mapping)
    numbered_remarks = [(0, line) for line in remarks]
    return [replace(page, remarks=numbered_remarks, unused=(*page.unused, *unused)) for page in pages]


def _size(member: Member) -> int:
    return member.leaf.values.size


def _no_table_message(members: list[Member], opaque: list[Member]) -> str:
    """The refusal of a file that holds no array of numbers."""
    if opaque:
        return f"'{dotted(opaque[0].leaf.path)}' is a MATLAB {opaque[0].leaf.values}. {_OPAQUE_ADVICE}"
    titles = ", ".join(member.title[:30] for member in members[:12]) or "nothing"
    return f"It holds no table, but {titles}. It needs a list of rows, or an array of numbers for each column."


def _is_column(member: Member, is_one_of_several: bool, is_of_the_scan: bool) -> bool:
    """Whether a member is a column rather than a title line. A single JSON value or text is one only if it places the readings."""
    if member.is_mapped or not member.leaf.is_remark:
        return True
    if member.meaning is None or member.meaning.part:
        return False
    if member.meaning.role == "frequency":
        return is_one_of_several and not states_frequency(f"{member.title} = {member.leaf.values}")
    return is_one_of_several or is_of_the_scan


def _sheet_of_rows(rows: Member, members: dict[str, Member]) -> Sheet:
    """The sheet of `rows` without names, with the single values that are columns and the lists that have a value for each row."""
    columns = [column_of(cells.tolist()) for cells in rows.leaf.values.T]
    sheet = numbered([""] * len(columns), columns)
    for title, member in members.items():
        if member.meaning and member.leaf.values.shape in ((), (len(sheet),)):
            sheet = sheet.with_columns({title: np.broadcast_to(member.leaf.values, len(sheet))})
        elif member.meaning:
            sheet = sheet.leaving_out(
                f"'{title}', which has not one value for each row", "Make it a column of the rows."
            )
    return sheet
