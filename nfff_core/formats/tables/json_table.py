"""JSON that holds a table: a list of rows or of records, an object of columns or arrays, or a record on each line."""

import json
import re
from typing import Any

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.column_names import parse_name
from nfff_core.formats.tables.nested import sheet_of_leaves
from nfff_core.formats.tables.nested_leaves import leaves_of
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.errors import InputError

_NO_JSON = re.compile(r"^[ \t]*(?://|```).*", re.MULTILINE)
"""Lines that people add to JSON: comments, and the fences of a text that it was copied from."""


def matches(head: str) -> bool:
    """Whether a text that starts with `head` is a JSON object, or a list of rows or records."""
    start = "".join(_NO_JSON.sub("", head[:2000]).split())[:2]
    return start in ('{"', "[[", "[{", "{}", "[]")


def read(text: str, mapping: Mapping) -> Sheet:
    """The table in a JSON text. Its single values stand as title lines, so that they may state the frequency or a unit."""
    return sheet_of_leaves(leaves_of(_parsed(_NO_JSON.sub("", text))), mapping)


def _parsed(text: str) -> Any:
    """The text's one JSON document, or a list of the documents on each line."""
    decoder = json.JSONDecoder(object_pairs_hook=_checked_object)
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return [decoder.decode(line) for line in text.split("\n") if line.strip()]
    except InputError:
        raise
    except json.JSONDecodeError as error:
        where = f"at line {error.lineno}" if error.doc is text else f"at '{error.doc.strip()[:40]}'"
        raise InputError(f"The JSON is damaged or incomplete {where}: {error.msg}. Save or copy it again.") from None
    except (RecursionError, ValueError):
        raise InputError("The JSON is nested too deeply or has absurd numbers. Save the table alone.") from None


def _checked_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object as a dictionary. JSON lets a key stand twice and keeps the last value; only a remark may be lost that way."""
    content = dict(pairs)
    if len(content) == len(pairs):
        return content
    for key, value in pairs:
        if value != content[key] and (isinstance(value, list | dict) or parse_name(key)):
            raise InputError(
                f"The key '{key[:40]}' stands twice in one object, with different values. Rename or remove one."
            )
    return content
