"""One look for every figure. Series differ in lightness and dash, so they survive greyscale."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from tailzone.reports.core import numbers

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure as Canvas

    from tailzone.reports.core.document import Figure

INK = "#1c2733"
BLUE = "#1f4e79"
ORANGE = "#e08214"
GREEN = "#3a9278"
RED = "#b2182b"
GREY = "#7b8794"
PALE = "#dfe6ee"
COLOURS = (BLUE, ORANGE, GREEN, RED, "#9e8fd0", GREY)
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MARKERS = ("o", "s", "^", "D", "v", "x")
ANSWER_MARK: dict[str, Any] = {"marker": "D", "linestyle": "", "color": ORANGE, "mec": INK, "mew": 0.5, "ms": 5}

WIDTH_CM = 17.0
_DOTS_PER_INCH = 200
_SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "text.parse_math": False,  # a $ in a user's title is a dollar
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": PALE,
    "grid.linewidth": 0.5,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
}


def render(figure: Figure, target: Path | BinaryIO, fallback_fonts: Sequence[str] = ()) -> None:
    """Draw a figure as PNG, with no display."""
    import numpy as np
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure as Canvas
    from PIL import Image

    with styled(fallback_fonts):
        canvas = Canvas(figsize=size_inches(figure), dpi=_DOTS_PER_INCH, layout="constrained")
        painter = FigureCanvasAgg(canvas)
        draw(figure, canvas)
        # `savefig` would draw everything twice.
        painter.draw()
    # An alpha channel would only slow the encoding, here and again in the PDF.
    picture = Image.fromarray(np.asarray(painter.buffer_rgba())).convert("RGB")
    picture.save(target, "png", compress_level=3, dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH))


@contextmanager
def styled(fallback_fonts: Sequence[str]) -> Iterator[None]:
    """Our look, whatever the user's own Matplotlib settings."""
    import matplotlib as mpl
    from matplotlib.rcsetup import cycler

    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_SETTINGS)
        mpl.rcParams["axes.prop_cycle"] = cycler(color=COLOURS)
        mpl.rcParams["font.family"] = [_SETTINGS["font.family"], *fallback_fonts]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # see `fonts`
        yield


def size_inches(figure: Figure) -> tuple[float, float]:
    return WIDTH_CM / 2.54, figure.height_cm / 2.54


def draw(figure: Figure, canvas: Canvas) -> None:
    figure.draw(canvas)
    for axes in canvas.axes:
        _plain_log_labels(axes.xaxis)
        _plain_log_labels(axes.yaxis)


def shared_legend(canvas: Canvas, **style: Any) -> None:
    """One legend under all the panels, with each label once."""
    entries = {
        label: handle for axes in canvas.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    canvas.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries), **style)


def _plain_log_labels(axis: Axis) -> None:
    """Matplotlib labels a log axis in its maths markup, which is off."""
    from matplotlib import ticker

    if not isinstance(axis.get_major_formatter(), ticker.LogFormatter):
        return
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and low > 0 and high / low < 30:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high / low > 5 else ticker.MaxNLocator(5))
    min_plain = 1e-3 if low > 1e-4 and high > 5 else 0.1  # lengths and ratios, as against chances
    axis.set_major_formatter(ticker.FuncFormatter(lambda tick, _: _tick_label(tick, min_plain)))
    axis.set_minor_formatter(ticker.NullFormatter())
    if high > 1e3 * low:  # a blur of minor ticks, and most of the figure's cost
        axis.set_minor_locator(ticker.NullLocator())


def _tick_label(tick: float, min_plain: float) -> str:
    if tick == 0 or min_plain <= abs(tick) < 1e6:
        return f"{tick:,g}"
    return numbers.risk(tick) if 0 < tick < 0.1 else f"{tick:.3g}".replace("e+0", "e").replace("e+", "e")
