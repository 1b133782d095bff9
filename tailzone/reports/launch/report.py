"""The verdicts and the map on page one; then what 14 CFR 450.135(c) and 450.133(e) ask a report to hold."""

from tailzone.cases.launch.result import LaunchResult
from tailzone.cases.launch.scenario import Turn
from tailzone.reports.core import numbers
from tailzone.reports.core.document import (
    Answer,
    Block,
    Bullets,
    Document,
    Facts,
    Heading,
    Paragraph,
    closing,
)
from tailzone.reports.core.labels import position, spell_keys
from tailzone.reports.launch import charts, maps, tables, words
from tailzone.reports.launch.exports import hazard_files

_TURN_KEYS = tuple(Turn.model_fields)


def compose(result: LaunchResult) -> Document:
    answer, modes = _answer(result), tables.modes_table(result)
    criteria = [tables.criteria_table(result)] if result.criteria else []
    blocks: list[Block] = [
        answer,
        Paragraph(f"{words.MEANING} {words.SCOPE}"),
        *criteria,
        maps.overview_map(result),
        *([Paragraph(result.notes)] if result.notes else []),
        Heading("Expected casualties"),
        Paragraph(_describe_main_risk(result)),
        modes,
        *charts.risk_chart(result),
        *([tables.places_table(result), tables.periods_table(result)] if result.places else []),
        *_list_area_blocks(result),
        *_list_reentry_blocks(result),
        Heading("The flight and its debris"),
        charts.flight_chart(result),
        tables.classes_table(result),
        Heading("What is assumed"),
        Bullets(_list_assumptions(result)),
        Heading("How the answer was reached"),
        Paragraph(_describe_method(result)),
        Facts([(f"Falls for {name}", f"{calls:,}") for name, calls in result.stages.items() if calls]),
        *closing(result),
    ]
    return Document(
        subtitle=f"Risk from the debris of a launch that starts at {position(*result.track.ground_deg[0], 3)}.",
        blocks=blocks,
        terminal=[answer, *criteria, modes, Paragraph(words.SCOPE), Facts([("Falls computed", f"{result.calls:,}")])],
        files=hazard_files(result),
    )


def _answer(result: LaunchResult) -> Answer:
    total = result.expected_casualties
    if total.status == "unreached":
        text = f"Expected casualties: below {words.count(total.high, up=True)}, UNREACHED"
        detail = "No piece was seen to land on people. This is the upper end of a 95% interval, not an estimate."
    else:
        text = f"Expected casualties: {words.value(total)}" + ("" if total.status == "ok" else ", DOUBTFUL")
        detail = f"95% interval {words.interval(total)}."
    failed, unknown = (sum(row.verdict == word for row in result.criteria) for word in ("not met", "not shown"))
    findings = [f"{count} {word}" for count, word in ((failed, "NOT MET"), (unknown, "NOT SHOWN to be met")) if count]
    if findings:
        detail += f" Of the {len(result.criteria)} criteria below: {', '.join(findings)}."
    elif any(row.verdict != "met" for row in result.criteria):
        detail += " The criteria below are met if the hazard areas are kept clear."
    elif result.criteria:
        detail += " The criteria below are met."
    if result.own_model:
        detail += " The risk to aircraft is not judged."
    return Answer(text, detail, alert=total.status != "ok" or bool(findings))


def _describe_main_risk(result: LaunchResult) -> str:
    total = result.expected_casualties.value
    if not total:
        return "No fall put a harmful piece on people, so each mode has only an upper bound."
    mode = max(result.parts, key=lambda part: part.expected_casualties.value or 0)
    period = max(mode.periods, key=lambda each: each.expected_casualties.value or 0)
    text = f"The largest part, {(mode.expected_casualties.value or 0) / total:.0%}, comes from {mode.name}"
    text += f", most of all from {period.from_s:.4g} to {period.to_s:.4g} s." if len(mode.periods) > 1 else "."
    if given := result.given_failure:
        text += f" Given that the flight fails, the expected casualties are {words.value(given)}"
        text += f" ({words.interval(given)})." if given.value else "."
    if any(row.quantity == "casualties_given_failure" and row.verdict != "met" for row in result.criteria):
        text += " Where the casualties given a failure pass their limit, 14 CFR 450.101(c) calls for flight abort."
    return text


def _list_area_blocks(result: LaunchResult) -> list[Block]:
    if not result.contours:
        return []
    listed = "corners" if result.own_model else "corners and times"
    text = (
        "A contour is drawn where the upper bound of the risk reaches its level, over sea and empty land too. A hazard "
        f"area is the contour at a criterion's limit; notice.txt has its {listed}, to which the issuing "
        "authority adds the launch window and its margins."
    )
    if result.craft.aloft_s is not None:
        text += (
            f" Of the pieces that can harm an aircraft, 99.9% are below flight level {result.craft.flight_level:g} "
            f"within {numbers.amount(result.craft.aloft_s / 60, 2)} minutes of a failure."
        )
    return [
        Heading("Contours and hazard areas"),
        Paragraph(text),
        tables.contours_table(result),
        *maps.detail_maps(result),
    ]


def _list_reentry_blocks(result: LaunchResult) -> list[Block]:
    if result.reentry is None:
        return []
    stage, estimate = result.reentry, result.reentry.expected_casualties
    facts = [
        ("Inclination", f"{stage.inclination_deg:g}°"),
        ("Casualty area", f"{stage.casualty_area_m2:g} m²"),
        ("Probability of the re-entry", f"{stage.probability:g}"),
        ("People under the orbit", f"{numbers.amount(stage.people_per_km2)} a km²"),
        ("Expected casualties", f"{words.value(estimate)} ({words.interval(estimate)}), {words.status(estimate)}"),
    ]
    text = (
        "The stage is as likely to come down at one time of a circular orbit as at any other. This risk is not part of "
        "the launch's. Its interval is what the grid's bands of latitude leave open."
    )
    return [Heading("Uncontrolled re-entry"), Paragraph(text), Facts(facts)]


def _list_assumptions(result: LaunchResult) -> list[str]:
    harm = result.harm
    shelter = "Everyone is in the open."
    if harm.get("sheltered_share"):
        shelter = f"{harm['sheltered_share']:.0%} of people are under a roof that stops {harm['shelter_stops_j']:,g} J."
    weather = "The weather is the scenario's, the same all along the flight."
    if not any(key.lower() == "weather" for key in result.scenario):
        weather = (
            "There is no wind, and the air is the 1976 standard atmosphere. Add [weather] before relying on a map."
        )
    fall = "Pieces fall with constant drag and no lift, to level ground."
    turn = "the thrust swings to a random side until the flight is ended"
    if result.own_model:
        fall = (
            f"Your function {result.own_model} says where each piece lands. The speed of its impact, which sets its "
            "casualty area, is that of a fall with constant drag and no lift."
        )
        weather = "Your function was given the scenario's weather, where that is random, and may have its own."
        turn = "your function was given the numbers of a turn"
    return [
        "A failure is equally likely at any time of its span. A planned drop has probability 1.",
        *(f"In {part.name}, {turn}: {spell_keys(part.turn, _TURN_KEYS)}." for part in result.parts if part.turn),
        f"{fall} None burns up unless its class says so.",
        weather,
        f"A piece harms from {harm['threshold_j']:g} J. Its casualty area follows from its size, glide and slide "
        f"(restitution {harm['restitution']:g}, friction {harm['friction']:g}), unless its class gives one. {shelter}",
        "The risks of pieces are added, which errs high where one break-up may hit the same target twice.",
        "The intervals are those of the sampling. Failure probabilities, catalogues and populations are far less sure.",
    ]


def _describe_method(result: LaunchResult) -> str:
    maps_text = " The maps come from further falls, spread into the tails and smoothed over about 300 neighbours."
    if result.method == "cmc":
        return "Pieces were drawn plainly, each as likely as in flight." + maps_text
    return (
        "A pilot sample found where each class of pieces can land. A search then worked back from the people near them "
        "to the failure times, kicks and winds that reach them. The estimate comes from fresh falls, drawn mostly from "
        "those inputs and weighted by their true probability, so the search can add no bias. Given a failure, periods "
        "in which no one could be hit are left out of the verdict if others have hits." + maps_text
    )
