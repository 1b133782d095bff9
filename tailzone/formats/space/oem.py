"""Orbit ephemeris messages (CCSDS 502.0-B-3, section 5), read as KVN or XML and written as KVN."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from tailzone.errors import InputError
from tailzone.formats.space import orbit_data
from tailzone.formats.space.fields import CcsdsField, CcsdsSection, to_number, xml_fields
from tailzone.formats.space.orbit_data import Block, Covariance, OrbitFile
from tailzone.formats.syntax import outermost, parse_xml
from tailzone.formats.times import time_or_none
from tailzone.models.orbits.frames import to_utc

_KEYWORD = re.compile(r"([A-Za-z_]\w*)\s*=(.*)")
_TERMS = 21


@dataclass
class _WrittenSegment:
    """As it stands in the file: times on its own scale, and lengths in kilometres."""

    metadata: CcsdsSection
    times: list[datetime] = field(default_factory=list)
    states_km: list[list[float]] = field(default_factory=list)
    #: The keywords of each, and its terms if they are not among those.
    covariances: list[tuple[CcsdsSection, list[float]]] = field(default_factory=list)


def parse_oem(text: str, source: str) -> OrbitFile:
    segments = list(_from_xml(text, source) if text.lstrip().startswith("<") else _from_keywords(text, source))
    if not segments:
        raise InputError(f"{source}: has no META_START, and so no ephemeris; get a complete copy")
    for key in ("OBJECT_ID", "TIME_SYSTEM"):
        if len({segment.metadata.text(key).upper() for segment in segments}) > 1:
            raise InputError(f"{source}: {key} differs between its segments; give one object's, on one time system")
    first = segments[0].metadata
    system = orbit_data.read_time_system(first)
    blocks = [_block(segment, system) for segment in segments]
    return OrbitFile(source, "OEM", first.text("OBJECT_NAME"), first.text("OBJECT_ID"), system, blocks)


def _block(segment: _WrittenSegment, system: str) -> Block:
    metadata = segment.metadata
    frame = orbit_data.read_frame(metadata)
    if not segment.times:
        raise InputError(f"{metadata.where}: has no states; get a complete copy")
    require_rising(segment.times, metadata.where)
    start, stop = segment.times[0], segment.times[-1]
    if metadata.find("USEABLE_START_TIME"):
        start = max(start, metadata.time("USEABLE_START_TIME"))
    if metadata.find("USEABLE_STOP_TIME"):
        stop = min(stop, metadata.time("USEABLE_STOP_TIME"))
    covariances = []
    for section, terms in segment.covariances:
        if keyed := orbit_data.read_covariance(section, frame, "UTC"):
            covariances.append(keyed)
        elif len(terms) == _TERMS:
            axes = orbit_data.read_axes(section, frame)
            covariances.append(Covariance(section.time("EPOCH"), axes, orbit_data.from_lower_km2(terms)))
        else:
            raise InputError(f"{section.where}: the covariance has {len(terms)} terms, not 21; get a complete copy")
    covariance_times = to_utc([one.time for one in covariances], system)
    covariances = [one._replace(time=time) for one, time in zip(covariances, covariance_times, strict=True)]
    start, stop, *times = to_utc([start, stop, *segment.times], system)
    frame_epoch = orbit_data.read_frame_epoch(metadata, frame)
    return Block(frame, frame_epoch, times, 1e3 * np.array(segment.states_km), start, stop, covariances)


def require_rising(times: Sequence[datetime], where: str) -> None:
    for earlier, later in pairwise(times):
        if later <= earlier:
            raise InputError(
                f"{where}: the state at {later:%Y-%m-%dT%H:%M:%S} is not later than the one before; sort the lines, "
                "and begin a new segment at a burn"
            )


def read_numbers(words: Sequence[str], where: str) -> list[float]:
    values = [to_number(word) for word in words]
    if None in values:
        raise InputError(f"{where}: {words[values.index(None)][:40]!r} should be a number, such as -1.5E-03")
    return [value for value in values if value is not None]


def _from_keywords(text: str, source: str) -> Iterator[_WrittenSegment]:
    segment, part = None, "header"
    for number, raw in enumerate(text.split("\n"), 1):
        line, where = raw.strip(), f"{source}, line {number}"
        marker = line.upper()
        if not line or marker.startswith("COMMENT"):
            continue
        if marker == "META_START":
            if segment:
                yield segment
            segment, part = _WrittenSegment(CcsdsSection(where, [])), "metadata"
        elif segment is None:
            continue
        elif marker in ("META_STOP", "COVARIANCE_START", "COVARIANCE_STOP"):
            part = "covariance" if marker == "COVARIANCE_START" else "states"
        elif keyword := _KEYWORD.fullmatch(line):
            _add_keyword(segment, part, CcsdsField(keyword[1].upper(), keyword[2].strip()), where)
        elif part == "covariance" and segment.covariances:
            segment.covariances[-1][1].extend(read_numbers(line.split(), where))
        else:
            _add_state(segment, line.split(), where)
    if part in ("metadata", "covariance"):
        raise InputError(f"{source}: ends within its {part}, so it may be cut short; get a complete copy")
    if segment:
        yield segment


def _add_keyword(segment: _WrittenSegment, part: str, keyword: CcsdsField, where: str) -> None:
    if part == "metadata":
        segment.metadata.fields.append(keyword)
    elif part == "covariance":
        if keyword.key == "EPOCH" or not segment.covariances:
            segment.covariances.append((CcsdsSection(where, []), []))
        segment.covariances[-1][0].fields.append(keyword)


def _add_state(segment: _WrittenSegment, words: list[str], where: str) -> None:
    time = time_or_none(words[0], "second")
    if time is None or len(words) not in (7, 10):
        raise InputError(
            f"{where}: should hold a time such as 2026-03-01T12:00:00, then a position and a velocity in km and km/s, "
            "all set apart by spaces"
        )
    segment.times.append(time)
    segment.states_km.append(read_numbers(words[1:7], where))


def _from_xml(text: str, source: str) -> Iterator[_WrittenSegment]:
    for number, element in enumerate(outermost(parse_xml(text, source), "segment"), 1):
        where = f"{source}, segment {number}"
        metadata = [one for part in outermost(element, "metadata") for one in xml_fields(part)]
        segment = _WrittenSegment(CcsdsSection(where, metadata))
        for vector in outermost(element, "stateVector"):
            section = CcsdsSection(where, xml_fields(vector))
            segment.times.append(section.time("EPOCH"))
            segment.states_km.append(section.state_km())
        segment.covariances += [
            (CcsdsSection(where, xml_fields(one)), []) for one in outermost(element, "covarianceMatrix")
        ]
        yield segment


def oem_text(name: str, identity: str, blocks: Sequence[Block], comments: Sequence[str]) -> str:
    lines = ["CCSDS_OEM_VERS = 3.0", *(f"COMMENT {_printable(comment)}" for comment in comments)]
    lines += [f"CREATION_DATE = {_stamp(datetime.now(UTC))[:19]}", "ORIGINATOR = TAILZONE"]
    for block in blocks:
        metadata = {
            "OBJECT_NAME": _printable(name),
            "OBJECT_ID": _printable(identity) or "UNKNOWN",
            "CENTER_NAME": "EARTH",
            "REF_FRAME": block.frame,
            "TIME_SYSTEM": "UTC",
            "START_TIME": _stamp(block.start),
            "STOP_TIME": _stamp(block.stop),
            "INTERPOLATION": "LAGRANGE",
            "INTERPOLATION_DEGREE": min(7, len(block.times) - 1),
        }
        lines += ["", "META_START", *(f"{key} = {value}" for key, value in metadata.items()), "META_STOP", ""]
        for time, state in zip(block.times, block.states / 1e3, strict=True):
            numbers = [f"{value:.{6 if axis < 3 else 9}f}" for axis, value in enumerate(state)]
            lines.append(" ".join([_stamp(time), *numbers]))
        if block.covariances:
            lines += ["", "COVARIANCE_START"]
            for one in block.covariances:
                lines += [f"EPOCH = {_stamp(one.time)}", f"COV_REF_FRAME = {one.axes}"]
                lines += [" ".join(f"{term / 1e6:.15e}" for term in one.matrix[row, : row + 1]) for row in range(6)]
            lines.append("COVARIANCE_STOP")
    return "\n".join(lines) + "\n"


def _stamp(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S.%f}"


def _printable(text: str) -> str:
    """The standard allows printable ASCII, in lines of 254 characters."""
    return re.sub(r"[^ -~]", "?", text)[:230].strip()
