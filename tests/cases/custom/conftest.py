import json
import os
import time

import pytest

from tailzone.cli import main

NORMALS = 'a = {law = "normal", mean = 0, sd = 1}\nb = {law = "normal", mean = 0, sd = 1}'


class Study:
    """A scenario in its own folder, and the command run on it."""

    def __init__(self, folder, capsys):
        self.folder, self.out, self.path = folder, folder / "out", folder / "case.toml"
        self._capsys = capsys

    def file(self, name, text):
        (self.folder / name).write_text(text)
        (self.folder / name).chmod(0o755 if text.startswith("#!") else 0o644)

    def write(self, model, question="above = 1", estimator='method = "cmc"\nbudget = 40', inputs=NORMALS):
        self.path.write_text(
            f'kind = "custom"\n[model]\n{model}\n[inputs]\n{inputs}\n[question]\n{question}\n[estimator]\n{estimator}\n'
        )

    def words(self, *flags):
        return ["run", str(self.path), "--out", str(self.out), "--json", "--no-report", *flags]

    def run(self, *flags):
        code = main(self.words(*flags))
        printed = self._capsys.readouterr()
        assert code == 0, printed.err
        return json.loads(printed.out)

    def fails(self, code, *flags):
        assert main(self.words(*flags)) == code
        return self._capsys.readouterr().err

    def lines(self, name):
        return (self.folder / name).read_text().split() if (self.folder / name).exists() else []

    @staticmethod
    def until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def all_ended(self, name):
        """Wait until each process whose id is in that file is gone."""
        psutil = pytest.importorskip("psutil")

        def ended(pid):
            try:
                return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        assert self.lines(name)
        self.until(lambda: all(ended(int(pid)) for pid in self.lines(name)))


@pytest.fixture
def study(tmp_path, capsys):
    if os.name != "posix":
        pytest.skip("the test programs are shell scripts")
    return Study(tmp_path, capsys)
