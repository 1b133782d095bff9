"""`tailzone avoid`."""

from __future__ import annotations

import argparse
import math
import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from tailzone.cases.avoidance.scenario import MAX_BURN_M_S, MAX_LEAD_ORBITS, BurnRequest, Execution
from tailzone.cases.core.kinds import built_in
from tailzone.cli import message_options
from tailzone.cli.common import add_output_options, add_seed_option, number, out_folder, produce
from tailzone.errors import InputError

if TYPE_CHECKING:
    from tailzone.cases.avoidance.solve import Situation

_MIN_TARGET, _MIN_LEAD_ORBITS = 1e-15, 1e-3
#: A pointing error is taken to first order. At the limit, it also shortens the burn by 0.8% on average.
_MAX_SIZE_FRACTION, _MAX_POINTING_DEG = 0.5, 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources", nargs="+", metavar="SOURCE", help="messages, their folder, or a conjunction scenario"
    )
    parser.add_argument("--target", type=number, default=1e-6, metavar="P", help="the probability to reach (1e-6)")
    when = parser.add_mutually_exclusive_group()
    when.add_argument("--lead-orbits", type=number, metavar="N", help="burn N periods before the closest approach")
    when.add_argument("--burn-time", metavar="TIME", help="burn at this UTC time")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--along-track", action="store_true", help="burn forwards or backwards only")
    what.add_argument("--burn", type=number, nargs=3, metavar=("R", "T", "N"), help="evaluate this burn, in m/s")
    parser.add_argument(
        "--execution-error", type=_fraction, metavar="FRACTION", help="the burn's size error, such as 5%%"
    )
    parser.add_argument("--pointing-error", type=number, metavar="DEG", help="its direction error, about each axis")
    parser.add_argument("--satellite", metavar="NAME", help="the one that burns (default: the messages' first object)")
    add_output_options(parser)
    add_seed_option(parser)
    message_options.add_message_options(parser, ranks=False)


def _fraction(text: str) -> float:
    return number(text[:-1]) / 100 if text.endswith("%") else number(text)


def execute(arguments: argparse.Namespace) -> int:
    request = _read_request(arguments)
    from tailzone.cases.avoidance.solve import solve

    first = arguments.sources[0]
    name = f"{Path(Path(first).resolve().name).stem if len(arguments.sources) == 1 else 'conjunctions'}-burn"
    if first.lower() in built_in() or Path(first).suffix.lower() == ".toml":
        situation = _from_scenario(arguments, request)
    else:
        situation = _from_messages(arguments, request, out_folder(arguments, name))
    return produce(arguments, name, partial(solve, situation, request))


def _read_request(arguments: argparse.Namespace) -> BurnRequest:
    from tailzone.formats.times import read_time

    for flag, value, low, high, hint in (
        ("--target", arguments.target, _MIN_TARGET, 0.5, ""),
        ("--lead-orbits", arguments.lead_orbits, _MIN_LEAD_ORBITS, MAX_LEAD_ORBITS, ""),
        ("--execution-error", arguments.execution_error, 0, _MAX_SIZE_FRACTION, "; write five percent as 5% or 0.05"),
        ("--pointing-error", arguments.pointing_error, 0, _MAX_POINTING_DEG, " degrees"),
        ("--burn", arguments.burn and math.hypot(*arguments.burn), 0, MAX_BURN_M_S, " m/s in size"),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"{flag} {value:g} should be from {low:g} to {high:g}{hint}")
    try:
        time = None if arguments.burn_time is None else read_time(arguments.burn_time, "minute")
    except ValueError as error:
        raise InputError(f"--burn-time: {error}") from None
    if arguments.burn and arguments.lead_orbits is None and time is None:
        raise InputError("--burn needs its time; add --lead-orbits N or --burn-time TIME")
    return BurnRequest(
        target=arguments.target,
        lead_orbits=arguments.lead_orbits,
        time=time,
        along_track=arguments.along_track,
        execution=Execution(arguments.execution_error or 0.0, math.radians(arguments.pointing_error or 0)),
        delta_v_rtn_m_s=arguments.burn and tuple(arguments.burn),
        seed=arguments.seed or 0,
    )


def _from_scenario(arguments: argparse.Namespace, request: BurnRequest) -> Situation:
    from tailzone.cases.avoidance.solve import Situation
    from tailzone.cases.core.running import prepare

    message_options.refuse_message_options(arguments)
    if len(arguments.sources) > 1 or arguments.satellite:
        raise InputError(f"{arguments.sources[0]}: a scenario stands alone, and its first [[object]] burns")
    return Situation([prepare(arguments.sources[0], seed=request.seed)], _repeat(arguments, request))


def _from_messages(arguments: argparse.Namespace, request: BurnRequest, out: Path) -> Situation:
    """Any faulty message stops the run: the burn could not be said to clear it."""
    from tailzone.cases.avoidance.satellite import choose_messages
    from tailzone.cases.avoidance.solve import Situation
    from tailzone.cases.conjunction.inbox import Received, read_inbox
    from tailzone.cases.conjunction.messages import replaced_table
    from tailzone.cases.conjunction.replacing import replace_orbits
    from tailzone.cases.core.running import prepare
    from tailzone.formats.notes import Notes
    from tailzone.formats.space.orbit_files import read_orbit

    message_options.check_message_options(arguments)
    inbox = read_inbox([Path(source) for source in arguments.sources], out)
    if faulty := next((item for item in inbox.items if isinstance(item, InputError)), None):
        raise faulty
    items, left_out = choose_messages([item for item in inbox.items if isinstance(item, Received)], arguments.satellite)
    orbits = [read_orbit(path) for path in arguments.ephemeris or ()]
    runs, own_orbit = [], None
    for path, message, event in items:
        replacement = replace_orbits(message, orbits, strict=len(items) == 1)
        own_orbit = replacement.orbits.get(1, own_orbit)
        table = replaced_table(replacement, arguments.hard_body_radius, arguments.window, event)
        runs.append(prepare(path, seed=request.seed, table=table))
    satellite = items[0].message.objects[0]
    return Situation(
        runs,
        _repeat(arguments, request),
        earliest=max((item.message.created for item in items if item.message.created), default=None),
        identity=satellite.international_id or satellite.designator,
        orbit=own_orbit,
        notes=Notes([*inbox.notes, *left_out]),
    )


def _repeat(arguments: argparse.Namespace, request: BurnRequest) -> str:
    from tailzone.cases.core.running import as_argument

    words = ["tailzone", "avoid", *map(as_argument, arguments.sources), "--seed", str(request.seed)]
    for name in ("target", "lead_orbits", "burn_time", "execution_error", "pointing_error", "satellite"):
        if (value := getattr(arguments, name)) is not None:
            words.append(f"--{name.replace('_', '-')}={value}")
    if arguments.along_track:
        words.append("--along-track")
    if arguments.burn:
        words += ["--burn", *(f"{value:.12f}".rstrip("0") + "0" for value in arguments.burn)]
    return shlex.join([*words, *message_options.repeat_message_options(arguments)])
