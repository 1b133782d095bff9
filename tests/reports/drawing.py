"""Looks into figures as a report draws them."""

from matplotlib.text import Text

from tailzone.reports.core.document import Figure
from tailzone.reports.core.style import render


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
