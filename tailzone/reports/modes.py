"""The section that lists the failure modes which a run found."""

from collections.abc import Sequence

from tailzone.cases.general.result import FailureModeRecord
from tailzone.reports.core.document import Block, Facts, Heading, Paragraph, ReportTable
from tailzone.reports.core.labels import spell_key, spell_keys

_SHOWN = 12
_SHOWN_IN_TERMINAL = 5


def mode_summary(modes: Sequence[FailureModeRecord]) -> list[Facts]:
    """For the terminal."""
    pairs = [
        (f"Mode {rank}", f"{_percent(mode.share)}: {mode.description}")
        for rank, mode in enumerate(modes[:_SHOWN_IN_TERMINAL], 1)
    ]
    if rest := modes[_SHOWN_IN_TERMINAL:]:
        pairs.append((f"{len(rest)} more", _percent(sum(mode.share for mode in rest))))
    return [Facts(pairs)] if pairs else []


def mode_blocks(modes: Sequence[FailureModeRecord], event: str) -> list[Block]:
    if not modes:
        return []
    found = f"form {len(modes)} modes" if len(modes) > 1 else "could not be told apart into separate modes"
    text = (
        f"The run's samples of {event} {found}. They are grouped by the categories of discrete inputs, and by "
        "their direction from the inputs' medians. The shares have no interval, and a mode that the run never "
        "sampled is not among them."
    )
    rows = [
        [
            str(rank),
            _percent(mode.share),
            spell_keys(mode.description, mode.inputs),
            "; ".join(f"{spell_key(name)} = {_value(mode.point[name])}" for name in mode.inputs),
        ]
        for rank, mode in enumerate(modes[:_SHOWN], 1)
    ]
    records = [
        {"mode": rank, "share": mode.share, "description": mode.description}
        | {f"at {name}": value for name, value in mode.point.items()}
        for rank, mode in enumerate(modes, 1)
    ]
    caption = "The likeliest first. tables/modes.csv has every mode, and all the inputs of each typical point."
    table = ReportTable(
        "modes", caption, ["Mode", "Share", "What drives it", "At a typical point"], rows, records, "lrll"
    )
    return [Heading("Failure modes"), Paragraph(text), table]


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.005 else "< 1%"


def _value(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}".replace("e+", "e")
