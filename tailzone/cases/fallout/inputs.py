"""A fall's inputs as the user holds them. They are physical numbers, where the estimators draw some as variates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.correlation import make_matrix
from tailzone.cases.debris.piece_inputs import OneClassModel, PieceInputs
from tailzone.cases.debris.pieces import PIECE_VARIATES
from tailzone.cases.fallout.flights import Flights
from tailzone.estimators.core.inputs import GaussianCopula, InputSpace, as_space
from tailzone.estimators.core.simulator import Model


@dataclass(frozen=True)
class PhysicalInputs:
    """The columns are the scenario's random numbers, then the errors of the state, then those of one piece.

    "Shared" rows are those of `Flights`, in which the state's errors are independent standard normal variates.
    """

    flights: Flights
    piece: PieceInputs | None

    @cached_property
    def space(self) -> InputSpace:
        distributions = self._scenario_inputs | self._error_inputs | (self.piece.distributions if self.piece else {})
        correlation = np.array(make_matrix(self.flights.scenario.correlation, list(distributions)))
        root = self._error_root / np.linalg.norm(self._error_root, axis=1, keepdims=True)
        correlation[self._error_columns, self._error_columns] = root @ root.T
        is_independent = np.allclose(correlation, np.eye(len(correlation)), rtol=0, atol=1e-12)
        return as_space(distributions if is_independent else GaussianCopula(distributions, correlation))

    def join(self, shared: Floats, classes: Ints | None = None, variates: Floats | None = None) -> Floats:
        """Physical rows from shared ones; for a break-up, with the class and the variates of a piece for each."""
        columns = [shared[:, ~self._is_variate], shared[:, self._is_variate] @ self._error_root.T]
        if self.piece and classes is not None and variates is not None:
            columns.append(self.piece.to_physical(classes, variates))
        return np.hstack(columns)

    def split(self, x: Floats) -> tuple[Floats, Floats]:
        """The shared rows, and the piece's own columns."""
        shared = np.empty((len(x), len(self._is_variate)))
        shared[:, ~self._is_variate] = x[:, : self._error_columns.start]
        shared[:, self._is_variate] = x[:, self._error_columns] @ np.linalg.pinv(self._error_root).T
        return shared, x[:, self._error_columns.stop :]

    def restrict(self, model: Model, index: int) -> OneClassModel:
        """A model of these inputs, as one of the inputs that the class of this index has by itself."""
        assert self.piece is not None
        row = self.join(np.zeros((1, len(self._is_variate))), np.array([index]), np.zeros((1, PIECE_VARIATES)))[0]
        shared = self._error_columns.stop
        return OneClassModel(model, row, [*range(shared), *(shared + each for each in self.piece.list_columns(index))])

    @cached_property
    def _is_variate(self) -> Any:
        return np.isin(list(self.flights.numbers.distributions), self.flights.state.error_keys)

    @cached_property
    def _scenario_inputs(self) -> dict[str, Any]:
        inputs = self.flights.numbers.inputs
        return {name: each for name, each in inputs.items() if name not in self.flights.state.error_keys}

    @cached_property
    def _error_inputs(self) -> dict[str, Any]:
        """An error whose standard deviation is itself an input is given in units of that."""
        from scipy.stats import norm

        state, inputs = self.flights.state, {}
        for key, sd in zip(state.error_keys, np.linalg.norm(state.factor, axis=1), strict=True):
            unit = "in_sd" if f"{key}_sd" in state.numbers else "m" if key.startswith("position") else "m_s"
            if sd:
                inputs[f"{key}_{unit}"] = norm(0, sd)
        return inputs

    @cached_property
    def _error_root(self) -> Floats:
        """From the variates to the errors."""
        factor = self.flights.state.factor
        return factor[factor.any(axis=1)][:, factor.any(axis=0)]

    @property
    def _error_columns(self) -> slice:
        return slice(len(self._scenario_inputs), len(self._scenario_inputs) + len(self._error_inputs))
