"""One record a line, in JSON or as a Python literal, as RocketPy writes them. They are parsed, never evaluated."""

import ast
import json
import re
import warnings
from collections.abc import Sequence
from typing import Any

MAX_RECORD_LETTERS = 1_000_000
_NUMPY_SCALAR = re.compile(r"(?:np|numpy)\.(?:float|int)\d*\((.*)\)")


def parsed(line: str) -> dict[str, str] | None:
    """Each key with the text of its value; None if the line is no whole record."""
    line = line.strip().removesuffix(",")
    if len(line) > MAX_RECORD_LETTERS:
        return None
    try:
        record = json.loads(line)
        return {key: _text(value) for key, value in record.items()} if isinstance(record, dict) else None
    except (ValueError, RecursionError):
        pass
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of odd escapes in the file's strings
            tree = ast.parse(line, mode="eval").body
        if not isinstance(tree, ast.Dict):
            return None
        return {
            str(key.value): _bare(ast.unparse(value))
            for key, value in zip(tree.keys, tree.values, strict=True)
            if isinstance(key, ast.Constant)
        }
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def cells_of(lines: Sequence[str], key: str) -> list[str | None]:
    """The text of one key's value in each line; "" where the key is absent, and None where the record is broken."""
    # Parsing a line takes a hundred times as long as finding a plain number in a flat one.
    pattern = re.compile(re.escape(key) + r"""["']\s*:\s*((?:np\.float64\()?[-+.\deE]+\)?)\s*[,}]""")
    quoted = (f'"{key}', f"'{key}")
    cells: list[str | None] = []
    for line in lines:
        flat = line.count("{") == 1 and line.endswith(("}", "},")) and line.startswith("{") and line.count(key) == 1
        found = pattern.search(line) if flat else None
        if found and line.startswith(quoted, found.start() - 1):
            cells.append(_bare(found[1]) if found[1][0] == "n" else found[1])
        else:
            record = parsed(line)
            cells.append(None if record is None else record.get(key, ""))
    return cells


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _bare(text: str) -> str:
    scalar = _NUMPY_SCALAR.fullmatch(text)
    return scalar[1] if scalar else text.strip("'")
