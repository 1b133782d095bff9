"""The conjunction as a case: both objects' errors go in, and their least distance comes out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conjunction.checks import Collisions, check_conjunction
from tailzone.cases.conjunction.estimator.costs import CALL_UNIT
from tailzone.cases.conjunction.inputs import LeastDistance, build_inputs
from tailzone.cases.conjunction.messages import list_outdated_keys
from tailzone.cases.conjunction.model import Conjunction, Pass
from tailzone.cases.conjunction.objects import SpaceObject
from tailzone.cases.conjunction.questions import CollisionQuestion, describe_pass
from tailzone.cases.conjunction.result import EncounterFacts, MessageRecord, ObjectRecord, iso_time
from tailzone.cases.conjunction.scenario import ConjunctionScenario, MessageSection
from tailzone.cases.core.case import Case, Plan, Question, open_case
from tailzone.cases.core.running import Run
from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.inputs import InputSpace
from tailzone.formats.notes import Notes
from tailzone.models.orbits import elements
from tailzone.models.orbits.earth import RADIUS_M


class ConjunctionCase(Case[ConjunctionScenario]):
    scenario_type = ConjunctionScenario
    call_unit = CALL_UNIT

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        message = self.scenario.message
        #: The scenario's file, or the message within a file.
        self.source = message.source if message and message.source else run.source
        try:
            self.conjunction = Conjunction.of(self.scenario)
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None

    @cached_property
    def inputs(self) -> InputSpace:
        return build_inputs(self.conjunction)

    @property
    def outputs(self) -> tuple[str, ...]:
        return ("distance_m",)

    @cached_property
    def least_distance(self) -> LeastDistance:
        """The kind's own model, light enough to send to a worker."""
        return LeastDistance.of(self.conjunction)

    def compute(self, x: Floats) -> Floats:
        return self.least_distance(x)

    @cached_property
    def _scouted_collisions(self) -> Collisions:
        """Searched once, since every estimator that is given the model asks for its doubts."""
        return Collisions.scouted(self.conjunction)

    def check_inputs(self, notes: Notes) -> None:
        has_users_model = self.users_model is not None
        check_conjunction(self.conjunction, self._scouted_collisions, notes, has_users_model=has_users_model)

    def questions(self) -> Sequence[Question]:
        return [CollisionQuestion.choose(self.conjunction, self.run)]

    def plan(self, questions: Sequence[Question], budget: Budget, notes: Notes) -> Plan:
        conjunction, message = self.conjunction, self.scenario.message
        under_sgp4 = None if self.run.own_model else conjunction.catalogued
        facts = EncounterFacts(
            **dict(describe_pass(conjunction, conjunction.nominal)),
            source=self.source,
            dynamics=conjunction.scenario.dynamics,
            tabled=sum(bool(section.ephemeris) for section in conjunction.scenario.object),
            objects=[_describe_object(one) for one in conjunction.objects],
            closer_than_m=conjunction.radius_m,
            around=iso_time(conjunction.around),
            window_s=conjunction.encounter.window_s,
            tca_s=conjunction.nominal.time_s,
            sgp4_pass=describe_pass(conjunction, Pass.of(under_sgp4)) if under_sgp4 else None,
            message=_describe_message(message) if message else None,
            event=message.event if message else None,
            superseded=bool(message.superseded_by) if message else None,
        )
        return Plan(questions, facts)

    def with_changes(self, changes: Mapping[str, Any]) -> Case[Any]:
        """What a message says of a value is dropped along with that value."""
        as_asked = self.run.with_changes(changes)
        assert isinstance(as_asked.scenario, ConjunctionScenario)
        outdated = list_outdated_keys(self.scenario, as_asked.scenario)
        return open_case(replace(as_asked.with_changes(outdated), python=as_asked.python))


def _describe_message(message: MessageSection) -> MessageRecord:
    return MessageRecord(
        id=message.id,
        radius_from=message.radius_from,
        probability=message.probability,
        created=iso_time(message.created) if message.created else None,
        superseded_by=message.superseded_by,
        thresholds=message.thresholds,
        poorly_tracked=message.poorly_tracked,
    )


def _describe_object(one: SpaceObject) -> ObjectRecord:
    state = one.body.state
    perigee_m = float(elements.perigee_m(state))
    eccentricity = np.linalg.norm(elements.eccentricity_vector(state))
    sd = np.linalg.norm(one.rtn_factor, axis=1)
    return ObjectRecord(
        name=one.name,
        epoch=iso_time(one.epoch),
        perigee_km=(perigee_m - RADIUS_M) / 1e3,
        apogee_km=(perigee_m * (1 + eccentricity) / (1 - eccentricity) - RADIUS_M) / 1e3 if eccentricity < 1 else None,
        position_sd_m=sd[:3].tolist(),
        velocity_sd_m_s=sd[3:].tolist(),
    )


CASE = ConjunctionCase
