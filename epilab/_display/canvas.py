"""The explorer's one figure. Axes are drawn once; each redraw paints only the curves."""

import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .panel import Mark, Panel, description, draw, marks, move
from .style import png

_HEADROOM = 0.25
# Pixels drawn for each pixel of the page, so that a dense screen shows a sharp picture.
DENSITY = 2
_PAGE_DPI = 100
_GAP = 4  # Pixels between a cut and the labels of the next panel.


class Canvas:
    def __init__(self) -> None:
        self.figure = Figure(dpi=_PAGE_DPI * DENSITY, layout="constrained", facecolor="white")
        self._agg: Any = FigureCanvasAgg(self.figure)
        self._layout: list[Any] = []
        self._artists: list[Any] = []
        self.builds = 0
        self.off_chart = False
        self.alt_text = ""

    def paint(self, panels: Sequence[Panel], refit: bool = False) -> None:
        """Draw the curves. The axes hold still unless their labels or set limits change."""
        shown = [marks(panel) for panel in panels]
        layout = [
            (p.xlabel, p.ylabel, p.title, p.xlim, p.ylim, p.logx, p.logy)
            + tuple((mark.kind, mark.label, mark.axis_name) for mark in panel_marks)
            for p, panel_marks in zip(panels, shown)
        ]
        if refit or layout != self._layout:
            self._layout, self.builds = [], self.builds + 1
            self._build(panels, shown)
            self._layout = layout
            self.alt_text = " ".join(map(description, panels, shown))
        self._agg.restore_region(self._backdrop)
        self.off_chart = False
        for panel, ax, artists, panel_marks in zip(panels, self._axes, self._artists, shown):
            for artist, mark in zip(artists, panel_marks):
                move(artist, mark)
                ax.draw_artist(artist)
                if mark.kind not in ("level", "event"):
                    self.off_chart |= not panel.ylim and _outside(mark.y, ax.get_ylim())
                    self.off_chart |= not panel.xlim and _outside(mark.x, ax.get_xlim())
        self._pixels = np.asarray(self._agg.buffer_rgba())

    def tiles(self) -> list[list[np.ndarray]]:
        """The pixels of each panel, row by row, so that a narrow window can stack them."""
        bands = np.split(self._pixels, self._cuts_down)
        tiles = [np.split(band, self._cuts_across, axis=1) for band in bands]
        tiles[-1] = tiles[-1][: len(self._axes) - (len(tiles) - 1) * len(tiles[0])]
        return tiles

    def whole(self) -> bytes:
        """All the panels as one PNG."""
        return quick_png(self._pixels)

    def _build(self, panels: Sequence[Panel], shown: list[list[Mark]]) -> None:
        columns = 2 if len(panels) == 4 else min(len(panels), 3)
        rows = -(-len(panels) // columns)
        self.figure.clear()
        self.figure.set_layout_engine("constrained")
        self.figure.set_size_inches(7.2 if columns == 1 else 8.8, 3.6 if rows == 1 else 3 * rows)
        self._axes = [self.figure.add_subplot(rows, columns, i + 1) for i in range(len(panels))]
        self._artists = []
        for panel, panel_marks, ax in zip(panels, shown, self._axes):
            ax.set_ymargin(_HEADROOM)
            self._artists.append(draw(panel, panel_marks, ax, legend_above=True))
            lowest = ax.dataLim.y0
            if not (panel.ylim or panel.logy) and lowest >= 0 > ax.get_ylim()[0]:
                ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])
            ax.set_autoscale_on(False)
            for artist in self._artists[-1]:
                artist.set_animated(True)
        self._agg.draw()
        self.figure.set_layout_engine("none")
        self._backdrop = self._agg.copy_from_bbox(self.figure.bbox)
        boxes: list[Any] = [ax.get_tightbbox() for ax in self._axes]
        self._cuts_across = [
            int(min(box.x0 for box in boxes[column::columns])) - _GAP
            for column in range(1, columns)
        ]
        self._cuts_down = [
            int(self.figure.bbox.height - max(box.y1 for box in boxes[first:])) - _GAP
            for first in range(columns, len(boxes), columns)
        ]

    def still(self, caption: str) -> bytes:
        """The picture with a caption, for readers who have no running kernel."""
        text = self.figure.text(0.01, -0.02, caption, va="top", fontsize=9, wrap=True)
        try:
            return png(self.figure, _PAGE_DPI)
        finally:
            text.remove()


def _outside(values: np.ndarray, limits: tuple[float, float]) -> bool:
    return bool(((values > limits[1]) | (values < limits[0])).any())


def quick_png(pixels: np.ndarray) -> bytes:
    """Pillow tries five filters on every row, which takes longer than the solve and the drawing."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), dtype=np.uint8)
    rows[:, 1:] = pixels.reshape(height, -1)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
