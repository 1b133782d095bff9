import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tailzone.caches import make_room

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="a Windows account always has a folder of its own")


@pytest.fixture
def kept(tmp_path, monkeypatch):
    """The folder kept between runs, for a user whose home cannot be written, even by root."""
    (tmp_path / "file").touch()
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "file" / "home"), "TMPDIR": str(tmp_path)})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    return tmp_path / f"tailzone-cache-{os.getuid()}"


@pytest.mark.parametrize("first", ["tailzone", "numba"])
def test_kernels_load_with_no_home(kept, first):
    # Leaving out the locator that writes beside the source stands for a read-only install.
    variables = {**os.environ, "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator,UserWideCacheLocator"}
    code = f"import {first}, tailzone.models.orbits.kepler"
    subprocess.run([sys.executable, "-c", code], env=variables, cwd=Path(__file__).parents[1], check=True)
    assert any((kept / "numba").iterdir())


def test_the_users_own_choice_stands(kept):
    os.environ["NUMBA_CACHE_DIR"] = "mine"
    make_room()
    assert (os.environ["NUMBA_CACHE_DIR"], os.environ["MPLCONFIGDIR"]) == ("mine", str(kept / "matplotlib"))


def test_nothing_is_set_where_the_home_can_be_written(kept):
    os.environ["HOME"] = str(kept.parent)
    make_room()
    assert not {"NUMBA_CACHE_DIR", "MPLCONFIGDIR"} & set(os.environ)


def test_a_folder_open_to_others_is_not_used(kept):
    kept.mkdir()
    kept.chmod(0o777)
    make_room()
    used = Path(os.environ["NUMBA_CACHE_DIR"]).parent
    assert used != kept
    assert used.stat().st_mode & 0o777 == 0o700
