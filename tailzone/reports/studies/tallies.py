"""A study's verdicts counted up, the published methods apart from our default."""

from collections import Counter

from tailzone.reports.core.document import Answer, Facts, ReportTable
from tailzone.studies import verdicts
from tailzone.studies.result import Method, Row, StudyResult, tally

_METHODS: dict[Method, str] = {"published": "The published methods", "default": "Our default", "": "All methods"}
# Each column of the overview, and the verdicts that it counts.
_COLUMNS = {
    "Agrees": ("agrees",),
    "Better": ("better",),
    "Differs": ("differs",),
    "Near match": ("by analogy: near match",),
    "Mismatch": ("by analogy: mismatch",),
    "By analogy": ("by analogy",),
    "Inconclusive": ("inconclusive", "by analogy: inconclusive"),
    "Calibrated": ("calibrated",),
}
_MEANINGS = [
    (
        "agrees",
        "within three combined standard errors and the published rounding, and shown to be close: within a factor of "
        f"{verdicts.CLOSE_MEAN:g} for a mean, {verdicts.CLOSE_QUANTILE:g} for a quantile and "
        f"{verdicts.CLOSE_SPREAD:g} for ρ",
    ),
    ("better", "our error is smaller, by over three standard errors; of a published method, it shows a departure"),
    ("differs", "apart by over three standard errors, and no better; the section gives the reason"),
    ("inconclusive", "the runs, ours or the source's, are too few to show either a difference or closeness"),
    (
        "by analogy",
        "the model is unpublished, so ours is a stand-in, and this is no agreement. A near match is shown to be within "
        f"a factor of {verdicts.CLOSE_BY_ANALOGY:g} ({verdicts.CLOSE_SPREAD:g} for ρ); a mismatch is beyond it",
    ),
    ("calibrated", "our model was fitted to this very value: this is no agreement"),
    ("against exact, ours only", "nothing is published, so the row is not tallied"),
]
_RELEASE_1 = (
    "verdicts",
    "those of release 1, where agrees means only that no difference was shown; run the study again for today's",
)
_SPREAD = ("ρ", "the standard deviation of repeated runs over their mean; ± is one standard error")


def answer(result: StudyResult) -> Answer:
    rows = _rows(result)
    lines = [line for method, name in _METHODS.items() for line in _in_words(name, tally(rows, method))]
    if not lines:
        return Answer("Nothing here has a published value to be compared with")
    details = [f"{line}." for line in lines[1:]]
    if untallied := [row for row in rows if not row.published]:
        missed = sum(row.is_at_odds for row in untallied)
        details.append(f"Not tallied, with nothing published: {len(untallied)}.")
        if missed:
            details.append(f"Of those, {missed} missed the exact value.")
    return Answer(lines[0], " ".join(details))


def overviews(result: StudyResult) -> list[ReportTable]:
    tables = []
    for method, name in _METHODS.items():
        total = tally(_rows(result), method)
        columns = {title: kinds for title, kinds in _COLUMNS.items() if any(total[kind] for kind in kinds)}
        rows = [
            [section.id, section.title, *(str(sum(count[kind] for kind in kinds) or "") for kinds in columns.values())]
            for section in result.sections
            if (count := tally(section.findings.rows, method))
        ]
        if rows:
            file_name = "default-verdicts" if method == "default" else "verdicts"
            align = "ll" + "r" * len(columns)
            tables.append(ReportTable(file_name, f"{name}.", ["Experiment", "Subject", *columns], rows, align=align))
    return tables


def meanings(result: StudyResult) -> Facts:
    return Facts([_RELEASE_1, _SPREAD] if result.default_verdicts is None else [*_MEANINGS, _SPREAD])


def _rows(result: StudyResult) -> list[Row]:
    return [row for section in result.sections for row in section.findings.rows]


def _in_words(name: str, count: Counter[str]) -> list[str]:
    """A line for the direct comparisons, and one for those on a stand-in."""
    direct = {
        "agrees" if count["agrees"] == 1 else "agree": count["agrees"],
        "better": count["better"],
        "differs" if count["differs"] == 1 else "differ": count["differs"],
        "inconclusive": count["inconclusive"],
    }
    near, far = count["by analogy: near match"], count["by analogy: mismatch"]
    on_stand_ins = {
        "near match" if near == 1 else "near matches": near,
        "mismatch" if far == 1 else "mismatches": far,
        "inconclusive": count["by analogy: inconclusive"],
        "not judged": count["by analogy"],
        "calibrated": count["calibrated"],
    }
    return [
        f"{subject}: " + ", ".join(f"{number} {word}" for word, number in numbers.items() if number)
        for subject, numbers in ((name, direct), (f"{name}, by analogy", on_stand_ins))
        if any(numbers.values())
    ]
