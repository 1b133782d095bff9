"""What the conflict model assumes, for every report of it."""

from tailzone.reports.core.document import Block, Bullets, Heading


def assumption_blocks(shared_wind: tuple[float, float] | None) -> list[Block]:
    wind = "Aircraft share no wind error."
    if shared_wind and shared_wind[0]:
        wind = (
            f"Wind makes {shared_wind[0]:.0%} of the variance of each along-track error. Neighbours share it, with a "
            f"correlation that falls by a factor of e in {shared_wind[1]:,g} nmi. No wind moves an aircraft off "
            "its track."
        )
    items = (
        "Each aircraft's along-track, cross-track and vertical errors are independent Brownian motions, zero at its "
        "entry, whose standard deviations grow in proportion to time (Morio and Balesdent 2016).",
        wind,
        "At a waypoint the turn is instant, and the along-track and cross-track errors turn with the track.",
        "A conflict counts at any moment, also between time steps. Exactly the minimum apart is no conflict.",
        "Nobody intervenes: no controller, no collision avoidance, no return to the route. Blunders such as a wrong "
        "level are left out. At small risks those can outweigh what is computed here.",
    )
    return [Heading("What the model assumes"), Bullets(items)]


def own_model_assumption_blocks(function: str) -> list[Block]:
    items = (
        f"The least separation is that of your function {function}, taken as a black box. It has one output, so "
        "nothing is known of which pair conflicts, or when.",
        "The plans and the growth of their errors are shown as the scenario gives them. Your function decides what "
        "comes of them.",
    )
    return [Heading("What the model assumes"), Bullets(items)]
