"""A Python function as a model. It runs in a child process, so that a hard crash or a hang is one sample's failure."""

import json
import pickle
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tailzone.arrays import Floats
from tailzone.errors import InputError, ModelError, TailzoneError
from tailzone.estimators.execution.call import Batch, Crash
from tailzone.estimators.execution.faults import machine_error
from tailzone.estimators.execution.processes import Child, take_idle
from tailzone.estimators.execution.tasks import default_rows_per_task

_SMALL_BATCH = 64
_ONE_SAMPLE = "set per_sample = true for a function of one sample"
_START = "import json, sys; sys.path[:] = json.loads(sys.argv[1]); from tailzone.cases.custom import host; host.serve()"


@dataclass(frozen=True)
class Function:
    token: str
    folder: Path
    place: str
    per_sample: bool
    outputs: int
    timeout_s: float | None

    def rows_per_task(self, rows: int) -> int:
        return 1 if self.per_sample or rows <= _SMALL_BATCH else default_rows_per_task(rows)

    def __call__(self, x: Floats) -> Batch | Crash:
        host = take_idle(self.token) or self._start()
        try:
            result = _ask(host, x, self.timeout_s)
        except BaseException:
            host.close()
            raise
        if host.ended:
            host.close()
        else:
            host.idle = True
        if isinstance(result, ModelError):
            raise ModelError(str(result).replace("wrap a function of one sample in tailzone.per_sample", _ONE_SAMPLE))
        if isinstance(result, TailzoneError):
            raise result
        return result

    def _start(self) -> Child:
        search_path = json.dumps([str(Path(entry).absolute()) for entry in sys.path])
        command = [sys.executable, "-P", "-u", "-c", _START, search_path]
        try:
            host = Child(self.token, command, self.folder, subprocess.PIPE, subprocess.PIPE)
        except OSError as error:
            raise machine_error(f"Python cannot be started in {self.folder} ({error})") from None
        problem = _ask(host, (self.place, self.per_sample, self.outputs), None)
        if problem is None:
            return host
        host.close()
        if isinstance(problem, Crash) and problem.of_machine:
            raise machine_error(problem.reason)
        if isinstance(problem, Crash):
            raise InputError(f"model.python: loading it ended Python: {problem.reason}; correct it")
        raise InputError(f"model.python: {problem}")


def _ask(host: Child, request: Any, timeout_s: float | None) -> Any:
    requests, replies = host.process.stdin, host.process.stdout
    assert requests is not None and replies is not None
    host.errors.seek(0)
    host.errors.truncate()
    try:
        with host.watched(timeout_s):
            pickle.dump(request, requests)
            requests.flush()
            reply = pickle.load(replies)
    except (EOFError, OSError, pickle.UnpicklingError):
        crash = host.crash()
        host.end()
        return crash
    if isinstance(reply, Crash):
        crash = host.crash(reply.reason)
        return replace(crash, of_machine=crash.of_machine or reply.of_machine)
    if isinstance(reply, Batch) and reply.failures:
        if (crash := host.crash("it returned NaN")).of_machine:
            return crash
        reply.failures = dict.fromkeys(reply.failures, crash.reason)
    return reply
