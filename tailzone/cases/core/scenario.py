"""What every scenario holds, and how its file is read."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from tailzone.cases.core.angles import add_angle_units
from tailzone.cases.core.kinds import READERS, built_in, list_scenario_kinds, load_case_type
from tailzone.cases.core.result import MAX_TITLE_CHARACTERS
from tailzone.errors import InputError, suggest
from tailzone.estimators.core.simulator import MAX_BUDGET
from tailzone.files import exists, is_file
from tailzone.formats.text import read_text
from tailzone.lazy import load
from tailzone.validation import Checked, explain

MAX_SCENARIO_MB = 2
MAX_NESTING = 20

# tomllib's time and memory grow with the square of a dotted key's length.
_ENDLESS_KEY = re.compile(r"""\.(?:[ \t]*+[\w"'-]++[ \t]*+\.){100}""")


def _lower(word: Any) -> Any:
    return word.strip().lower() if isinstance(word, str) else word


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"is {str(value).lower()}; it should be a number")
    return value


def _chance(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"is {value:g}; it should be a probability strictly between 0 and 1, such as 1e-6")
    return value


def beside_scenario(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    found = folder / path
    if not exists(found):
        found = folder / str(path).replace("\\", "/")  # as written on Windows
    if not is_file(found):
        raise ValueError(f"there is no file {folder / path}; give its path from the scenario's folder")
    return found


AnyCase = BeforeValidator(_lower)  # for a choice of words: Annotated[Literal["a", "b"], AnyCase]
Number = Annotated[float, BeforeValidator(_no_boolean)]
Probability = Annotated[Number, AfterValidator(_chance)]
ScenarioFile = Annotated[Path, AfterValidator(beside_scenario)]


class EstimatorSection(Checked):
    """`[estimator]`. Further keys are the method's own settings."""

    model_config = ConfigDict(extra="allow")

    method: Annotated[str, AnyCase] = "auto"
    budget: Annotated[int, BeforeValidator(_no_boolean), Field(ge=1, le=MAX_BUDGET)] | None = None
    seed: Annotated[int, BeforeValidator(_no_boolean), Field(ge=0)] = 0
    on_failure: Annotated[Literal["raise", "unsafe"], AnyCase] = "raise"


class Scenario(Checked):
    """Data only. A kind adds its own sections."""

    kind: Annotated[str, AnyCase]
    title: str = Field(default="", max_length=MAX_TITLE_CHARACTERS)
    estimator: EstimatorSection = Field(default_factory=EstimatorSection)

    @model_validator(mode="before")
    @classmethod
    def _angles_take_their_keys_unit(cls, given: Any) -> Any:
        return add_angle_units(given)


def locate(source: str | Path, other_names: Iterable[str] = ()) -> Path:
    """The file of a built-in name or of a path. `other_names` are suggested too, for a name that is neither."""
    path, known = Path(source), built_in()
    if is_file(path):
        return path
    if isinstance(source, str) and source.lower() in known:
        return known[source.lower()]
    if not path.suffix and is_file(f"{path}.toml"):
        raise InputError(f"{source}: no such file; did you mean {path}.toml?")
    if str(path) == f"{path.stem}.toml" and path.stem in known:
        raise InputError(f"{source}: no such file; the built-in scenario is {path.stem}, and `tailzone new` copies it")
    if not path.suffix and len(path.parts) <= 1:
        fix = suggest(str(source), [*known, *other_names])
        raise InputError(f"{source}: neither a file nor a built-in scenario; {fix}")
    return path


def read_table(path: Path) -> dict[str, Any]:
    """A scenario as plain data: from TOML, or made up round a message or a traffic file."""
    if path.suffix.lower() != ".toml" and load("formats.state_vectors.rows:is_recording")(path):
        return dict(load(READERS[".scn"])(path))
    if reader := READERS.get(path.suffix.lower()):
        return dict(load(reader)(path))
    text = read_text(path, max_mb=MAX_SCENARIO_MB)
    try:
        table = None if _ENDLESS_KEY.search(text) else tomllib.loads(text)
    except RecursionError:
        table = None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}; {_toml_fix(str(error), path)}") from None
    if table is None or _too_deep(table, MAX_NESTING):
        raise InputError(f"{path}: nested deeper than the limit of {MAX_NESTING}; flatten its lists and tables")
    return table


def validate(table: dict[str, Any], path: Path) -> Scenario:
    """Check the plain data against its kind. Files that it names are looked for beside `path`."""
    kinds = list_scenario_kinds()
    kind = _lower(next((value for key, value in table.items() if key.lower() == "kind"), None))
    if kind is None:
        raise InputError(f'{path}: kind: missing; add kind = "..." on top, one of {", ".join(kinds)}')
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f"{path}: kind: {kind!r} is unknown; {suggest(str(kind), kinds)}")
    try:
        scenario: Scenario = load_case_type(kind).scenario_type.model_validate(table, context={"folder": path.parent})
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    return scenario


def _too_deep(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    return levels == 0 or any(
        _too_deep(item, levels - 1) for item in (value.values() if isinstance(value, dict) else value)
    )


def _toml_fix(problem: str, path: Path) -> str:
    if path.suffix.lower() not in (".toml", ""):
        return f"name a {path.suffix} file in a scenario, or rename it if it is one of {', '.join(READERS)}"
    if re.search("overwrite|twice|redefine", problem):
        return "that key or section stands twice: keep one"
    if "end of document" in problem:
        return "the file may be cut short: complete its last line"
    if re.search("Unescaped|hex value", problem):
        return "write paths with / or in single quotes, and save the file as UTF-8"
    return "correct that line (text goes in straight quotes, and decimals take a point)"
