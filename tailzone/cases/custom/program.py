"""Another program as a model: rows of CSV on its standard input, or one filled-in template per run."""

import csv
import errno
import io
import math
import re
import reprlib
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tailzone.arrays import Floats
from tailzone.cases.custom.template import Template, number_text
from tailzone.errors import InputError
from tailzone.estimators.execution.call import Batch, Crash, checked
from tailzone.estimators.execution.faults import require_scratch_room, scratch_error
from tailzone.estimators.execution.processes import MAX_OUTPUT_MB, Child, scratch_folder
from tailzone.formats.samples.names import read_name

_RUNS_PER_BATCH = 12  # shares out evenly among 1, 2, 3, 4, 6 or 12 workers
_MAX_ROWS_PER_RUN = 100
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
# Fortran writes 1.5D+03, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+)|([-+]\d{3}))?|[-+]?(?:nan|inf|infinity)", re.I)
_NUMBER_BEFORE = re.compile(r"(?:(?<![-\w])-|-?\d[\d.]*(?:[EeDd][-+]?)?)$")
_NUMBER_AFTER = re.compile(r"(?:,?\d|\.\d)[\d.]*(?:[EeDd][-+]?\d+)?|[EeDd][-+]?\d+")
_FIXED_COLUMNS = re.compile(r"\{\d+\}")  # a pattern that counts characters may part numbers that touch
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[EeDd][-+]?\d+)?")
_NO_PAIR = re.compile(r",0\d")  # a number of its own would not start so
_USE_POINTS = "have the program print decimal points, as with LC_ALL=C"

Rows = list[list[float]]


class Garbled(Exception):
    """The program ended well, but its output cannot be read."""


@dataclass(frozen=True)
class Program:
    token: str
    folder: Path
    command: tuple[str, ...]
    outputs: int
    timeout_s: float | None

    def run(self, folder: Path, feed: str, read: Callable[[bytes], Rows]) -> Batch | Crash:
        """Files stand in for pipes, so that no program can block, whatever it reads or leaves running."""
        with tempfile.TemporaryFile() as stdin, tempfile.TemporaryFile() as stdout:
            stdin.write(feed.encode())
            stdin.seek(0)
            try:
                child = Child(self.token, self.command, folder, stdin, stdout)
            except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
                raise InputError(self._cannot_start(error)) from None
            except OSError as error:
                raise (InputError(self._cannot_start(error)) if error.errno == errno.ENOEXEC else error) from None
            try:
                with child.watched(self.timeout_s, stdout):
                    code = child.process.wait()
                child.end()
                if code:
                    return child.crash()
                require_scratch_room()
                stdout.seek(0)
                rows = read(stdout.read(int(MAX_OUTPUT_MB * 1e6)))
                batch = checked(rows, len(rows), self.outputs, child.with_errors("it gave NaN"))
                return child.crash("it gave NaN") if batch.failures and child.blames_machine() else batch
            except Garbled as problem:
                return child.crash(str(problem))
            finally:
                child.close()

    def _cannot_start(self, error: OSError) -> str:
        return (
            f"model.command: {self.command[0]} cannot be started ({error.strerror}); check its path, that it is "
            "executable (chmod +x), and a script's #! line"
        )


@dataclass(frozen=True)
class Command:
    program: Program
    names: tuple[str, ...]
    rows_per_run: int | None
    output_names: tuple[str, ...] = ()

    def rows_per_task(self, rows: int) -> int:
        return self.rows_per_run or min(math.ceil(rows / _RUNS_PER_BATCH), _MAX_ROWS_PER_RUN)

    def __call__(self, x: Floats) -> Batch | Crash:
        feed = _header(self.names) + "".join(",".join(map(number_text, row)) + "\n" for row in x.tolist())
        try:
            return self.program.run(
                self.program.folder,
                feed,
                lambda printed: _rows(_text(printed), len(x), self.program.outputs, self.output_names),
            )
        except OSError as error:
            raise scratch_error(error) from None


@dataclass(frozen=True)
class TemplateRun:
    program: Program
    template: Template
    input_file: str
    output_file: str | None
    patterns: tuple[str, ...]
    files: tuple[str, ...]

    def rows_per_task(self, _rows: int) -> int:
        return 1

    def __call__(self, x: Floats) -> Batch | Crash:
        (row,) = x.tolist()
        feed = self.template.filled(row)
        try:
            with scratch_folder() as scratch:
                for name in self.files:
                    source, copy = self.program.folder / name, scratch / place_in_scratch(name)
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copytree(source, copy, dirs_exist_ok=True) if source.is_dir() else shutil.copy(source, copy)
                if self.output_file:  # one copied from an earlier run must not pass for this one's
                    (scratch / self.output_file).unlink(missing_ok=True)
                (scratch / self.input_file).parent.mkdir(parents=True, exist_ok=True)
                (scratch / self.input_file).write_text(feed, encoding="utf-8")
                return self.program.run(scratch, feed, lambda printed: self._read(scratch, printed))
        except OSError as error:
            raise scratch_error(error) from None

    def _read(self, scratch: Path, printed: bytes) -> Rows:
        if self.output_file:
            if not (scratch / self.output_file).is_file():
                raise Garbled(f"it wrote no {self.output_file}")
            if (scratch / self.output_file).stat().st_size > MAX_OUTPUT_MB * 1e6:
                raise Garbled(f"its {self.output_file} is larger than the limit of {MAX_OUTPUT_MB} MB")
            printed = (scratch / self.output_file).read_bytes()
        text = _text(printed)
        if not self.patterns:
            return _rows(" ".join(text.split()), 1, self.program.outputs)
        cells = []
        for pattern in self.patterns:
            if not (found := list(re.finditer(pattern, text, re.MULTILINE))):
                raise Garbled(f"nothing matches '{pattern}' in its output, which ends {text.strip()[-80:]!r}")
            _require_whole_number(found[-1])
            cells.append((found[-1][1] or "").strip())
        return [_numbers(cells, self.program.outputs, " ".join(cells))]


def _require_whole_number(match: re.Match[str]) -> None:
    """A pattern that cuts off a sign, digits or an exponent gives a number, but the wrong one."""
    pattern, (start, end) = match.re.pattern, match.span(1)
    if not match[1] or _FIXED_COLUMNS.search(pattern):
        return
    before = _NUMBER_BEFORE.search(match.string[max(0, start - 40) : start]) if match[1][0] in "0123456789." else None
    if before and f"{before[0]}(" in pattern.replace("\\", ""):  # the user's own separator
        before = None
    after = _NUMBER_AFTER.match(match.string, end) if match[1][-1] in "0123456789." else None
    if after and after[0].startswith(",") and ("." in match[1] or match.end() > end):  # a list, not a decimal comma
        after = None
    if before or after:
        whole = f"{before[0] if before else ''}{match[1]}{after[0] if after else ''}"
        raise InputError(
            f"model.patterns: '{pattern}' takes only {match[1]} from the output's {whole}; write (\\S+) for the "
            "number, and end the pattern with any comma that follows it"
        )


def place_in_scratch(name: str) -> Path:
    """Where a file that the scenario lists is copied to: under its own path, unless that leads outside."""
    path = Path(name)
    return Path(path.name) if path.is_absolute() or ".." in path.parts else path


def _header(names: Sequence[str]) -> str:
    """The names as they are: a program reads this, not a spreadsheet."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(names)
    return line.getvalue()


def _text(printed: bytes) -> str:
    return printed.decode("utf-16" if printed[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")


def _rows(text: str, samples: int, outputs: int, names: Sequence[str] = ()) -> Rows:
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    cells = [[cell.strip('"') for cell in _SEPARATOR.split(line.rstrip(",;"))] for line in lines]
    if len(lines) == samples + 1 and len(cells[0]) == outputs and all(re.match(r"[^\W\d]", cell) for cell in cells[0]):
        header = not any(_NUMBER.fullmatch(cell) for cell in cells[0])
        if header:
            _require_same_order(cells[0], names)
        lines, cells = lines[header:], cells[header:]
    if (
        outputs == 2
        and all(map(_DECIMAL_COMMA.fullmatch, lines))
        and (split := next(filter(_NO_PAIR.search, lines), None))
    ):
        raise InputError(f"model.command: {split} is one number with a decimal comma, not two; {_USE_POINTS}")
    rows = [_numbers(row, outputs, line) for row, line in zip(cells, lines, strict=True)]
    if len(rows) != samples:
        raise Garbled(f"it printed {len(rows):,} rows of output, not {samples:,}")
    return rows


def _require_same_order(header: Sequence[str], names: Sequence[str]) -> None:
    printed, listed = ([read_name(name).axis or name.casefold() for name in each] for each in (header, names))
    if printed != listed and any(a == b for a, b in zip(printed, listed[::-1], strict=False)):
        raise InputError(
            f"model.outputs: is {' and then '.join(names)}, but the program heads its output "
            f"{' and then '.join(header)}; list the outputs in the program's order"
        )


def _numbers(cells: Sequence[str], outputs: int, line: str) -> list[float]:
    found = [match for cell in cells if (match := _NUMBER.fullmatch(cell))]
    if not len(found) == len(cells) == outputs:
        shortened = reprlib.Repr()
        shortened.maxstring = 120
        problem = f"it gave {shortened.repr(line)} in place of {'one number' if outputs == 1 else 'two numbers'}"
        if len(_DECIMAL_COMMA.findall(line)) == outputs and "." not in line:
            problem += f"; if a comma marks decimals, {_USE_POINTS}"
        raise Garbled(problem)
    return [float(f"{match[1]}e{match[2] or match[3] or 0}" if match[1] else match[0]) for match in found]
