"""A spelling of a time that serves one key, option or column serves them all."""

import pytest

from tailzone.cases.conflict.scenario import ConflictScenario
from tailzone.cases.conjunction.scenario import ObjectSection, QuestionSection
from tailzone.cases.launch.scenario import LaunchQuestions
from tailzone.cli import avoid, command_parser, messages
from tailzone.errors import InputError
from tailzone.formats.state_vectors.reader import read_state_vectors
from tailzone.formats.times import read_time
from tailzone.formats.winds.ascents import Wanted
from tailzone.formats.winds.collection import read_winds
from tests.formats.test_times import MOMENT, SPELLINGS

STATE = {"position_m": [7e6, 0, 0], "velocity_m_s": [0, 7500, 0], "frame": "GCRF", "position_sd_m": [1, 1, 1]}


def save_tracks(folder, text):
    path = folder / "tracks.csv"
    path.write_text(f'time,icao24,lat,lon,altitude_ft,speed_kt,track\n"{text}",4b1a01,46,7,35000,450,90\n')
    return path


def as_conflict_key(key, text, folder):
    keys = {"kind": "conflict", "traffic": "tracks.csv", key: text}
    save_tracks(folder, MOMENT)
    return getattr(ConflictScenario.model_validate(keys, context={"folder": folder}), key)


READERS = {
    "lift_off": lambda text, _: LaunchQuestions(lift_off=text).lift_off,
    "around": lambda text, _: QuestionSection(closer_than_m=10, around=text).around,
    "epoch": lambda text, _: ObjectSection(epoch=text, **STATE).epoch,
    "at": lambda text, folder: as_conflict_key("at", text, folder),
    "until": lambda text, folder: as_conflict_key("until", text, folder),
    "--now": lambda text, _: messages._read_now(text),
    "--burn-time": lambda text, _: (
        avoid._read_request(command_parser("avoid").parse_args(["m", "--burn-time", text])).time
    ),
    "a recording": lambda text, folder: read_time(read_state_vectors(save_tracks(folder, text)).start_s),
}


@pytest.mark.parametrize("where", READERS)
def test_every_spelling_serves(tmp_path, where):
    assert {text: READERS[where](text, tmp_path) for text in SPELLINGS} == dict.fromkeys(SPELLINGS, MOMENT)


@pytest.mark.parametrize("where", READERS)
@pytest.mark.parametrize(("text", "fix"), [("03/04/2024 10:00", "year first"), ("2024-03-14 10:00 CST", "offset")])
def test_what_is_ambiguous_is_refused_with_the_same_fix(tmp_path, where, text, fix):
    with pytest.raises((InputError, ValueError), match=fix):
        READERS[where](text, tmp_path)


def test_every_spelling_dates_a_wind_profile(tmp_path):
    rows = (f'{number},"{text}",{height},1,1\n' for number, text in enumerate(SPELLINGS) for height in (0, 900))
    (tmp_path / "winds.csv").write_text("profile,time,height_m,u_m_s,v_m_s\n" + "".join(rows))
    days = [ascent.day for ascent in read_winds(tmp_path / "winds.csv", Wanted()).found]
    assert days == [MOMENT.date()] * len(SPELLINGS)
