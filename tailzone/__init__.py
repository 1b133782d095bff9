"""Rare-event probabilities and minimum-volume safety zones for black-box simulators.

Start with `probability`, `quantile` and `safety_zones`. The names in `__all__` are public; all else is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from tailzone._version import VERSION as __version__  # noqa: F401
from tailzone.errors import InputError, ModelError, TailzoneError
from tailzone.lazy import load as _load

if TYPE_CHECKING:
    from tailzone.estimators.questions import probability, quantile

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
    "run": "cases.core.running",
    "write_report": "reports.core.folder",
    "per_sample": "estimators.execution.adapters",
    "GaussianCopula": "estimators.core.inputs",
    "Estimate": "estimators.core.estimate",
    "Zone": "estimators.zones.zone",
    "Zones": "estimators.zones.zone",
}

__all__ = ["InputError", "ModelError", "TailzoneError", "probability", "quantile"]


def __getattr__(name: str) -> Any:
    if name == "methods":
        return _import_module("tailzone.methods")
    if name not in _PLACES:
        raise AttributeError(f"module 'tailzone' has no attribute {name!r}")
    return _load(f"{_PLACES[name]}:{name}")
