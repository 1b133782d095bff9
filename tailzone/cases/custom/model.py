"""From a scenario's `[model]` to something that an estimator can call, here or on a worker."""

from __future__ import annotations

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.custom.function import Function
from tailzone.cases.custom.program import Command, Program, TemplateRun, place_in_scratch
from tailzone.cases.custom.template import read_template
from tailzone.errors import InputError
from tailzone.estimators.execution.call import Batch, Crash, Model, call
from tailzone.files import exists, is_file

if TYPE_CHECKING:
    from tailzone.cases.custom.scenario import CustomScenario, ModelSection
    from tailzone.models.local_plane import LocalPlane


@dataclass(frozen=True)
class UsersFunction:
    """A function that `with_model` put in the simulator's place. It runs here, and gets the random inputs alone."""

    function: Model
    random_columns: Ints
    outputs: int

    def rows_per_task(self, rows: int) -> int:
        return rows

    def __call__(self, rows: Floats) -> Batch | Crash:
        return call(self.function, rows[:, self.random_columns], self.outputs)


Runner = Function | Command | TemplateRun | UsersFunction


@dataclass(frozen=True)
class CustomModel:
    """Puts the fixed inputs back among the random ones; and with a `plane`, turns degrees into km on it."""

    runner: Runner
    medians: Floats
    random_columns: Ints
    journal_identity: dict[str, Any]
    latitude_column: int | None = None
    plane: LocalPlane | None = None
    offsets_to_km: Any = None  # a matrix, where the outputs are lengths from the plane's origin

    def rows_per_task(self, rows: int) -> int:
        return self.runner.rows_per_task(rows)

    def __call__(self, x: Floats) -> Batch | Crash:
        rows = np.tile(self.medians, (len(x), 1))
        rows[:, self.random_columns] = x
        result = self.runner(rows)
        if isinstance(result, Batch) and self.offsets_to_km:
            return Batch(result.outputs @ self.offsets_to_km, result.failures)
        if isinstance(result, Crash) or self.latitude_column is None:
            return result
        points = result.outputs[:, [self.latitude_column, 1 - self.latitude_column]]
        for row in np.flatnonzero((np.abs(points) > (90, 720)).any(axis=1)).tolist():
            result.failures[row] = (
                f"it gave latitude {points[row, 0]:g} and longitude {points[row, 1]:g}, off the Earth"
            )
            points[row] = np.nan
        return Batch(points if self.plane is None else self.plane.to_plane_km(*points.T), result.failures)


def runner_of(scenario: CustomScenario, folder: Path, token: str) -> Runner:
    """Checks every file that can be checked without running anything."""
    model, outputs, names = scenario.model, scenario.question.outputs, tuple(scenario.inputs)
    for name in model.files:
        _require(folder / name, "files")
    if model.python is not None:
        source = model.python.rpartition(":")[0]
        if source.lower().endswith(".py"):
            _require(folder / source, "python")
        return Function(token, folder, model.python, model.per_sample, outputs, model.timeout_s)
    command = [program_path(model, folder), *(model.command or [])[1:]]
    if model.template is None:
        program = Program(token, folder, tuple(command), outputs, model.timeout_s)
        return Command(program, names, model.rows_per_run, tuple(model.outputs or ()))
    template = read_template(_require(folder / model.template, "template"), names, scenario.random_inputs)
    input_file = model.input_file or Path(model.template).name.removesuffix(".template")
    in_scratch = {Path(input_file), Path(model.output_file or input_file), *map(place_in_scratch, model.files)}
    # The program runs in a scratch folder, so a script that an argument names is given by its whole path.
    for index, word in enumerate(command):
        if index and Path(word) not in in_scratch and is_script(folder / word):
            command[index] = str(folder / word)
    program = Program(token, folder, tuple(command), outputs, model.timeout_s)
    return TemplateRun(
        program, template, input_file, model.output_file, tuple(model.patterns or ()), tuple(model.files)
    )


def program_path(model: ModelSection, folder: Path) -> str:
    """A name with no folder is left for PATH to find, which on a cluster is the worker's."""
    name = (model.command or [""])[0]
    if "/" in name or os.sep in name:
        return str(_require(folder / name, "command"))
    return str(folder / name) if not shutil.which(name) and is_file(folder / name) else name


def is_script(path: Path) -> bool:
    suffixes = (".py", ".sh", ".m", ".jl", ".r", ".js", ".jar", ".pl", ".rb", ".lua", ".awk", ".exe")
    return is_file(path) and (path.suffix.lower() in suffixes or os.access(path, os.X_OK))


def _require(path: Path, key: str) -> Path:
    if not exists(path):
        raise InputError(f"model.{key}: there is no file {path}; give its path from the scenario's folder")
    return path
