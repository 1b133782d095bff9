"""Looks into figures as a report draws them."""

from pathlib import Path

from matplotlib.text import Text

from tailzone.cases.core.result import read_result
from tailzone.cases.core.zone_records import Origin, outline_of
from tailzone.reports.core.document import Figure
from tailzone.reports.core.style import render

STORED = Path(__file__).parents[1] / "stored" / "v1"


def fallout_with_areas(origin_deg, shapes_deg):
    """The stored fallout, moved to another origin and given these protected areas, by name."""
    result = read_result(STORED / "fallout.json")
    areas = [
        result.areas[0].model_copy(update={"name": name, "outline": outline_of(shape)})
        for name, shape in shapes_deg.items()
    ]
    parts = [result.parts[0].model_copy(update={"name": name}) for name in shapes_deg]
    origin = Origin(latitude_deg=origin_deg[0], longitude_deg=origin_deg[1])
    return result.model_copy(update={"origin": origin, "areas": areas, "parts": parts})


def drawn(figure, folder):
    canvases = []

    def draw(canvas):
        figure.draw(canvas)
        canvases.append(canvas)

    render(Figure("drawn", "", draw, figure.height_cm), folder / "drawn.png")
    return canvases[0]


def clipped_labels(document, folder):
    """The figure and text of each title, axis label, note or legend entry that runs off its picture."""
    clipped = []
    for figure in (block for block in document.blocks if isinstance(block, Figure)):
        canvas = drawn(figure, folder)
        axes = [axis for panel in canvas.axes for axis in (panel.xaxis, panel.yaxis)]
        ticks = {text for axis in axes for tick in axis.majorTicks + axis.minorTicks for text in tick.findobj(Text)}
        page = canvas.bbox.padded(1)
        for text in canvas.findobj(Text):
            shown = text not in ticks and text.get_visible() and text.get_text()
            if shown and not all(page.contains(*corner) for corner in text.get_window_extent().get_points()):
                clipped.append((figure.name, text.get_text()))
    return clipped
