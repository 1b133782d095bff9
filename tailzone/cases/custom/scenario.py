"""The keys of a custom scenario."""

from __future__ import annotations

import re
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from tailzone.cases.core.correlation import Correlation, check_correlations, make_matrix
from tailzone.cases.core.distributions import EXAMPLE, Distribution, Uncertain, within
from tailzone.cases.core.scenario import AnyCase, Number, Probability, Scenario
from tailzone.cases.debris.impacts.scenario import GroundQuestions
from tailzone.estimators.core.inputs import MAX_INPUTS
from tailzone.formats.table.units import DISTANCES, keep_letters
from tailzone.validation import Checked, KeyProblem

_LATITUDES = ("latitude_deg", "latitude", "lat")
_LONGITUDES = ("longitude_deg", "longitude", "lon")
_ONLY_WITH = {
    "per_sample": "python",
    "rows_per_run": "command",
    "template": "command",
    "input_file": "template",
    "output_file": "template",
    "patterns": "template",
}


_NOT_EAST_OR_NORTH = re.compile("range|bearing|azimuth|south|west|along|across", re.IGNORECASE)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Word = Annotated[str, Field(min_length=1, max_length=10_000, pattern=r"^[^\x00]*$")]
Words = Annotated[list[Word], BeforeValidator(_as_list)]
Label = Annotated[str, Field(max_length=60)]


class ModelSection(Checked):
    python: Word | None = None
    per_sample: bool = False
    command: list[Word] | None = Field(None, min_length=1)
    rows_per_run: int | None = Field(None, ge=1, strict=True)
    template: Word | None = None
    input_file: Word | None = None
    output_file: Word | None = None
    patterns: Words | None = None
    files: Words = Field(default_factory=list)
    timeout_s: Number | None = Field(None, gt=0)
    outputs: Annotated[list[Label], BeforeValidator(_as_list)] | None = None
    unit: Label = ""
    origin: tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=-360, le=360)]] | None = None

    @field_validator("command", mode="before")
    @classmethod
    def _words(cls, command: Any) -> Any:
        if isinstance(command, str):
            raise ValueError('no shell runs it, so give a list of words, as in ["./simulate", "--fast"]')
        return [str(word) if type(word) in (int, float) else word for word in _as_list(command)]

    @field_validator("python")
    @classmethod
    def _file_and_name(cls, place: str) -> str:
        source, _, name = place.rpartition(":")
        if not source or not all(part.isidentifier() for part in name.split(".")):
            raise ValueError(f'is {place!r}; give a file or module and a function, as in "beam.py:deflection"')
        return place

    @field_validator("input_file", "output_file")
    @classmethod
    def _inside_scratch(cls, name: str) -> str:
        if PurePath(name).is_absolute() or ".." in PurePath(name).parts or not PurePath(name).name:
            raise ValueError(f"is {name!r}; name a file within the scratch folder, where each run takes place")
        return name

    @field_validator("patterns")
    @classmethod
    def _one_group_each(cls, patterns: list[str]) -> list[str]:
        for pattern in patterns:
            try:
                groups = re.compile(pattern).groups
            except (re.error, RecursionError, OverflowError) as error:
                raise ValueError(f"{pattern!r} is no regular expression ({error}); correct it") from None
            if groups != 1:
                raise ValueError(f"'{pattern}' needs one pair of brackets round the number, as in 'RANGE = *(\\S+)'")
        return patterns

    @model_validator(mode="after")
    def _one_style(self) -> Self:
        if (self.python is None) == (self.command is None):
            raise ValueError('give exactly one of python = "file.py:function" and command = ["./program"]')
        for key, needed in _ONLY_WITH.items():
            if key in self.model_fields_set and getattr(self, needed) is None:
                raise KeyProblem(key, f"goes with {needed}; add that, or remove this")
        if self.template and self.rows_per_run:
            raise KeyProblem("rows_per_run", "a template holds one sample; remove this")
        if self.latitude_column is not None and self.unit.lower().startswith("rad"):
            raise KeyProblem("unit", "latitude and longitude are read in degrees; have the model give those")
        if self.origin and self.latitude_column is None:
            if keep_letters(self.unit) not in DISTANCES:
                raise KeyProblem("unit", 'missing, or no length; origin needs that of the outputs, as in unit = "m"')
            if any(_NOT_EAST_OR_NORTH.search(name) for name in self.outputs or []):
                raise KeyProblem(
                    "outputs",
                    "origin places lengths east and north; have the model give those, or latitude and longitude",
                )
        return self

    @property
    def offsets_to_km(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The matrix that turns a row of outputs into km east and north of the origin, if they are lengths from one."""
        if not self.origin or self.latitude_column is not None:
            return None
        km, names = DISTANCES[keep_letters(self.unit)].factor / 1000, [name.lower() for name in self.outputs or "xy"]
        return ((0, km), (km, 0)) if "north" in names[0] or "east" in names[-1] else ((km, 0), (0, km))

    @property
    def latitude_column(self) -> int | None:
        """Which output is the latitude, if the two are named latitude and longitude."""
        names = [name.lower() for name in self.outputs or []]
        for column in range(2 if len(names) == 2 else 0):
            if names[column] in _LATITUDES and names[1 - column] in _LONGITUDES:
                return column
        return None


class QuestionSection(GroundQuestions):
    above: Number | None = None
    below: Number | None = None
    quantile_risk: Probability | None = None
    tail: Annotated[Literal["upper", "lower"], AnyCase] = "upper"
    risks: Annotated[list[Probability], BeforeValidator(_as_list)] | None = Field(None, min_length=1)
    confidence: Probability = 0.95

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        on_plane = self.risks or self.asks_of_the_ground or None
        if sum(value is not None for value in (self.above, self.below, self.quantile_risk, on_plane)) != 1:
            raise ValueError(
                "give exactly one of above, below, quantile_risk and risks; "
                "keep_inside, protected_areas and farther_than_km may join risks, or replace it"
            )
        for key, needed in (("tail", "quantile_risk"), ("confidence", "risks")):
            if key in self.model_fields_set and getattr(self, needed) is None:
                raise KeyProblem(key, f"goes with {needed}; remove it")
        return self

    @property
    def outputs(self) -> int:
        return 2 if self.risks or self.asks_of_the_ground else 1

    @property
    def sign(self) -> float:
        """+1 when the rare outputs are the high ones."""
        return -1.0 if self.below is not None or self.tail == "lower" else 1.0


class CustomScenario(Scenario):
    model: ModelSection
    inputs: dict[str, Annotated[Uncertain, within()]]
    correlation: list[Correlation] = Field(default_factory=list)
    question: QuestionSection

    @field_validator("inputs", mode="before")
    @classmethod
    def _count_before_building(cls, inputs: Any) -> Any:
        if isinstance(inputs, dict) and len(inputs) > MAX_INPUTS:
            raise ValueError(f"has {len(inputs):,} entries; give at most {MAX_INPUTS:,}")
        return inputs

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not self.random_inputs:
            raise KeyProblem("inputs", f"none is random; give one a distribution, as in {EXAMPLE}")
        for key in ("outputs", "patterns"):
            given = getattr(self.model, key)
            if given is not None and len(given) != self.question.outputs:
                wanted = (
                    "two, for zones or a place" if self.question.outputs == 2 else "one, unless the question has risks"
                )
                raise KeyProblem(f"model.{key}", f"has {len(given)} entries; give {wanted}")
        if self.question.asks_of_the_ground and self.model.latitude_column is None and not self.model.origin:
            fix = 'name them outputs = ["latitude", "longitude"], or give origin = [32.99, -106.97] and their unit'
            raise KeyProblem("model.outputs", f"the question needs a place on the Earth; {fix}")
        if self.model.origin and self.question.outputs == 1:
            raise KeyProblem("model.origin", "goes with a question on two outputs, such as risks; remove it")
        check_correlations(self.correlation, self.random_inputs)
        return self

    @property
    def random_inputs(self) -> list[str]:
        return [name for name, number in self.inputs.items() if isinstance(number, Distribution)]

    @property
    def correlation_matrix(self) -> Any:
        return make_matrix(self.correlation, self.random_inputs)
