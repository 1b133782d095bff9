"""Rare-event probabilities and minimum-volume safety zones for black-box simulators.

Start with `probability`, `quantile` and `safety_zones`, or `load` a case.
The names in `__all__` are public; all else is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from tailzone import alerts as _alerts
from tailzone._version import VERSION as __version__  # noqa: F401
from tailzone.caches import make_room as _make_room
from tailzone.errors import InputError, ModelError, ResultWarning, TailzoneError
from tailzone.lazy import load as _load

if TYPE_CHECKING:
    from tailzone import methods
    from tailzone.cases.conjunction.library import conjunction
    from tailzone.cases.core.case import Case
    from tailzone.cases.core.runner import load, run
    from tailzone.estimators.core.estimate import Estimate
    from tailzone.estimators.core.inputs import GaussianCopula
    from tailzone.estimators.core.method import Method
    from tailzone.estimators.execution.adapters import per_sample
    from tailzone.estimators.paths.question import path_probability
    from tailzone.estimators.questions import mean, probability, quantile
    from tailzone.estimators.sensitivity.indices import Sensitivity
    from tailzone.estimators.sensitivity.question import sensitivity
    from tailzone.estimators.unions.question import union_probability
    from tailzone.estimators.zones.question import safety_zones
    from tailzone.estimators.zones.variance import zone_variance
    from tailzone.estimators.zones.zone import Zone, Zones
    from tailzone.reports.core.folder import write_report

_make_room()

# Loaded on first use, so that the command starts at once.
_PLACES = {
    "probability": "estimators.questions",
    "quantile": "estimators.questions",
    "safety_zones": "estimators.zones.question",
    "mean": "estimators.questions",
    "path_probability": "estimators.paths.question",
    "union_probability": "estimators.unions.question",
    "sensitivity": "estimators.sensitivity.question",
    "zone_variance": "estimators.zones.variance",
    "conjunction": "cases.conjunction.library",
    "Sensitivity": "estimators.sensitivity.indices",
    "load": "cases.core.runner",
    "run": "cases.core.runner",
    "write_report": "reports.core.folder",
    "per_sample": "estimators.execution.adapters",
    "GaussianCopula": "estimators.core.inputs",
    "Case": "cases.core.case",
    "Method": "estimators.core.method",
    "Estimate": "estimators.core.estimate",
    "Zone": "estimators.zones.zone",
    "Zones": "estimators.zones.zone",
}

# The functions that warn of an answer that is not ok, and how each finds its flaws.
_FLAWS = {
    "probability": _alerts.estimate_flaws,
    "quantile": _alerts.estimate_flaws,
    "mean": _alerts.estimate_flaws,
    "path_probability": _alerts.estimate_flaws,
    "union_probability": _alerts.estimate_flaws,
    "safety_zones": _alerts.zone_flaws,
    "sensitivity": _alerts.sensitivity_flaws,
    "conjunction": _alerts.result_flaws,
    "load": _alerts.case_flaws,
    "run": _alerts.result_flaws,
}

__all__ = [
    "Case",
    "Estimate",
    "GaussianCopula",
    "InputError",
    "Method",
    "ModelError",
    "ResultWarning",
    "Sensitivity",
    "TailzoneError",
    "Zone",
    "Zones",
    "conjunction",
    "load",
    "mean",
    "methods",
    "path_probability",
    "per_sample",
    "probability",
    "quantile",
    "run",
    "safety_zones",
    "sensitivity",
    "union_probability",
    "write_report",
    "zone_variance",
]


def __getattr__(name: str) -> Any:
    if name == "methods":
        return _import_module("tailzone.methods")
    if name not in _PLACES:
        raise AttributeError(f"module 'tailzone' has no attribute {name!r}")
    found = _load(f"{_PLACES[name]}:{name}")
    if name in _FLAWS:
        found = _alerts.warn_unless_ok(found, _FLAWS[name])
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
