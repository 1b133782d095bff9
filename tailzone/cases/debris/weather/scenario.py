"""The keys of `[weather]`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from tailzone.cases.core.distributions import Uncertain, within
from tailzone.cases.core.scenario import AnyCase, Number, ScenarioFile, beside_scenario
from tailzone.files import is_dir
from tailzone.formats.times import read_month
from tailzone.formats.winds.ascents import HEIGHT_RANGE_M, MAX_WIND_M_S
from tailzone.validation import Checked, KeyProblem

MAX_TABLE_ROWS = 10_000

_WindSpeed = Annotated[Number, Field(ge=-MAX_WIND_M_S, le=MAX_WIND_M_S)]
_Column = Field(min_length=1, max_length=MAX_TABLE_ROWS)


class WindTable(Checked):
    height_m: Annotated[list[Annotated[Number, Field(ge=HEIGHT_RANGE_M[0], le=HEIGHT_RANGE_M[1])]], _Column]
    east_m_s: list[_WindSpeed] | None = None
    north_m_s: list[_WindSpeed] | None = None
    speed_m_s: list[Annotated[_WindSpeed, Field(ge=0)]] | None = None
    from_deg: list[Number] | None = None

    @model_validator(mode="after")
    def _columns_match(self) -> Self:
        given = {key: column for key, column in self if key != "height_m" and column is not None}
        if set(given) not in ({"east_m_s", "north_m_s"}, {"speed_m_s", "from_deg"}):
            raise ValueError("give height_m with either east_m_s and north_m_s, or speed_m_s and from_deg")
        for key, column in given.items():
            if len(column) != len(self.height_m):
                raise KeyProblem(
                    key, f"has {len(column)} values; give one for each of the {len(self.height_m)} heights"
                )
        if len(set(self.height_m)) < len(self.height_m):
            raise KeyProblem("height_m", "has a height twice; give each once")
        return self


def _read_datum(word: Any) -> Any:
    return word.strip().lower().replace("_", " ").replace("-", " ") if isinstance(word, str) else word


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _read_month(month: Any) -> Any:
    if number := read_month(str(month)):
        return number
    raise ValueError(f'is {month!r}; give a month from 1 to 12, or its name, such as "June"')


def _file_or_folder(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path()) / str(path).replace("\\", "/")
    return folder if is_dir(folder) else beside_scenario(path, info)


class Weather(Checked):
    density_scale: Annotated[Uncertain, within(0)] = 1.0
    wind_east_m_s: Annotated[Uncertain, within(-MAX_WIND_M_S, MAX_WIND_M_S)] = 0.0
    wind_north_m_s: Annotated[Uncertain, within(-MAX_WIND_M_S, MAX_WIND_M_S)] = 0.0
    wind_speed_m_s: Annotated[Uncertain, within(0, MAX_WIND_M_S, wraps=True)] = 0.0
    wind_from_deg: Annotated[Uncertain, within()] = 0.0
    wind_table: WindTable | None = None
    sounding: ScenarioFile | None = None
    winds: Annotated[Path, AfterValidator(_file_or_folder)] | None = None
    months: Annotated[list[Annotated[int, BeforeValidator(_read_month)]], BeforeValidator(_listed), _Column] = []  # noqa: RUF012
    wind_draw: Annotated[Literal["gaussian", "resample"], AnyCase] = "gaussian"
    measured_density: bool = True
    wind_heights_above: Annotated[Literal["ground", "sea level"] | None, BeforeValidator(_read_datum)] = None
    wind_scale: Annotated[Uncertain, within(0, wraps=True)] = 1.0
    wind_veer_deg: Annotated[Uncertain, within()] = 0.0

    @model_validator(mode="after")
    def _wind_is_whole(self) -> Self:
        profiles = [key for key in ("wind_table", "sounding", "winds") if getattr(self, key)]
        if len(profiles) > 1:
            raise KeyProblem(profiles[0], f"is given beside {profiles[1]}; keep one of the two")
        if not self.winds and (idle := {"months", "wind_draw", "measured_density"} & self.model_fields_set):
            raise KeyProblem(min(idle), "goes with winds, a file or folder of many profiles; add that, or remove this")
        pair = {"wind_speed_m_s", "wind_from_deg"}
        if len(missing := pair - self.model_fields_set) == 1:
            raise KeyProblem(missing.pop(), "missing; wind_speed_m_s and wind_from_deg go together")
        if self.wind_heights_above and not profiles:
            raise KeyProblem("wind_heights_above", "goes with wind_table, sounding or winds; add one, or remove this")
        return self

    @property
    def has_constant_wind(self) -> bool:
        return any((self.wind_east_m_s, self.wind_north_m_s, self.wind_speed_m_s))

    @property
    def has_wind(self) -> bool:
        return self.has_constant_wind or bool(self.wind_table or self.sounding or self.winds)
