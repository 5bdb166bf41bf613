"""The one widget of the course: inputs above a picture that follows them."""

import asyncio
import base64
import html
import os
import time
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import pandas as pd
from IPython.display import display

from .._errors import EpilabError, EpilabWarning, brief, require_known
from .._kernel import leave_figures_alone
from .._symbols import as_html
from .._warnings import collected
from .._work import without_bars
from .canvas import Canvas
from .inputs import Choice, Slider, Text, Upload, file_label
from .labels import as_mathtext
from .panel import Panel
from .saved import spare_picture
from .snapshot import snapshot
from .tiles import Tiles

Input = Slider | Choice | Text | Upload
# After a redraw slower than this, requests wait a moment, and only the newest is drawn.
_SLOW_SECONDS = 0.1
_PAUSE_SECONDS = 0.05
_WRAPPING = {"flex_flow": "row wrap"}
_OFF_CHART = "Part of a curve is off the chart: press Fit axes."


def explore(view: Callable[..., Any], /, **inputs: Input) -> "Explorer":
    """Show an input for each argument of `view`, and redraw what it returns as they move.

    `view` returns a table or a `Panel`, or a tuple of these and of text to show beneath them.
    It keeps the notebook's variables as they are now, whatever later cells do to them.

        def epidemic(beta):
            return ep.simulate(ep.models.SIR, {"beta": beta, "gamma": 0.1}, start, days=100)

        ep.explore(epidemic, beta=ep.Slider(0.05, 1.0, 0.3, label="β", unit="per day"))
    """
    explorer = Explorer(view, inputs)
    if os.environ.get("EPILAB_STRICT"):
        explorer.try_ends()
    return explorer


class Explorer:
    """What `explore` returns. `values`, `picture`, `note` and `error` give its present state."""

    def __init__(self, view: Callable[..., Any], inputs: dict[str, Input]) -> None:
        for name, spec in inputs.items():
            if not isinstance(spec, Input):
                raise EpilabError(
                    f"{name} must be a Slider, Choice, Text or Upload, not {brief(spec)}."
                )
        self._view, self._inputs, self._canvas = snapshot(view), inputs, Canvas()
        self._widgets = {name: spec._widget() for name, spec in inputs.items()}
        self._tiles = Tiles()
        self._text, self._status = widgets.HTML(), widgets.HTML()
        self._pending: asyncio.TimerHandle | None = None
        self._held = False
        self._seconds = 0.0
        self.note = ""
        self.error: Exception | None = None
        self._redraw()
        if self.error:
            raise self.error
        self._box = self._assemble()

    def _assemble(self) -> Any:
        rows = []
        for name, widget in self._widgets.items():
            widget.observe(self._request, "value")
            label = widgets.HTML(as_html(self._title(name)), layout={"width": "290px"})
            beside = [file_label(widget)] if isinstance(self._inputs[name], Upload) else []
            rows.append(widgets.HBox([label, widget, *beside], layout=_WRAPPING))
        reset, refit = widgets.Button(description="Reset"), widgets.Button(description="Fit axes")
        reset.on_click(lambda _: self.reset())
        refit.on_click(lambda _: self._redraw(refit=True))
        for widget in (*self._widgets.values(), reset, refit):
            leave_figures_alone(widget)
        buttons = widgets.HBox([reset, refit, self._status], layout=_WRAPPING)
        box = widgets.VBox([*rows, buttons, self._tiles.box, self._text])
        box.add_class("epilab-explorer")
        self._status.add_class("epilab-status")
        return box

    def _title(self, name: str) -> str:
        spec = self._inputs[name]
        return (spec.label or name) + (f" ({spec.unit})" if spec.unit else "")

    @property
    def values(self) -> dict[str, Any]:
        """What the view is being called with."""
        return {name: self._inputs[name]._read(widget) for name, widget in self._widgets.items()}

    @property
    def picture(self) -> bytes:
        """The picture on show, as PNG."""
        return self._canvas.whole()

    def set(self, /, **values: Any) -> None:
        """Move inputs from code, and redraw once."""
        require_known(values, self._inputs, "input")
        self._move(values)
        self._redraw()

    def reset(self) -> None:
        """Put the inputs and the axes back as they started."""
        self._move({name: spec.value for name, spec in self._inputs.items()})
        self._redraw(refit=True)

    def try_ends(self) -> None:
        """Move each input to its ends in turn, and raise the first error that the view meets."""
        builds = self._canvas.builds
        for name, spec in self._inputs.items():
            for end in spec._ends():
                self.set(**{name: end})
                if self.error:
                    raise EpilabError(f"With {name} = {end}: {self.error}") from self.error
            self._move({name: spec.value})
        self._redraw(refit=self._canvas.builds > builds)

    def _move(self, values: dict[str, Any]) -> None:
        self._held = True
        try:
            for name, value in values.items():
                choice = isinstance(self._inputs[name], Choice)
                self._widgets[name].value = str(value) if choice else value
        finally:
            self._held = False

    def _request(self, _change: Any) -> None:
        if self._held:
            return
        if self._seconds > _SLOW_SECONDS:
            self._status.value = "Working…"
            if loop := _running_loop():
                self._drop_pending()
                self._pending = loop.call_later(_PAUSE_SECONDS, self._redraw)
                return
        self._redraw()

    def _drop_pending(self) -> None:
        if self._pending:
            self._pending.cancel()
            self._pending = None

    def _redraw(self, refit: bool = False) -> None:
        self._drop_pending()
        try:
            with collected(Warning) as caught, without_bars():
                began = time.perf_counter()
                panels, notes = _panels_and_notes(self._view(**self.values))
                self._seconds = time.perf_counter() - began
                self._canvas.paint(panels, refit)
                self._tiles.show(self._canvas)
        except Exception as error:
            self.error, self.note = error, f"{type(error).__name__}: {error}"
        else:
            notes += [str(x) for x in caught if isinstance(x, EpilabWarning)]
            self.error, self.note = None, "\n".join(dict.fromkeys(notes))
        look = 'class="epilab-error" style="color:#b3261e;' if self.error else 'style="'
        self._text.value = (
            f'<div {look}white-space:pre-wrap;line-height:1.5">{html.escape(self.note)}</div>'
        )
        self._tiles.box.layout.border = "2px solid #b3261e" if self.error else None
        self._status.value = _OFF_CHART if self._canvas.off_chart and not self.error else ""

    def _repr_mimebundle_(self, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The live widget, with a picture for wherever widgets cannot run."""
        settings = "; ".join(
            f"{self._title(name)}: {f'{w.value:g}' if isinstance(w.value, float) else w.value}"
            for name, w in self._widgets.items()
            if not isinstance(self._inputs[name], Upload) and w.value != ""
        )
        note = self.note.replace("$", r"\$")  # Names are left as they must be typed.
        caption = f"{note}\nRun this cell to move the controls. {as_mathtext(settings)}".strip()
        return self._box._repr_mimebundle_(**options) | {
            "image/png": base64.b64encode(self._canvas.still(caption)).decode(),
            "text/plain": f"<explorer>\n{self.note}".strip(),
        }, {"image/png": {"alt": self._canvas.alt_text}}

    def _ipython_display_(self) -> None:
        data, metadata = self._repr_mimebundle_()
        display(data, metadata=metadata, raw=True)
        display({"text/html": spare_picture(data["image/png"], self._canvas.alt_text)}, raw=True)


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def _panels_and_notes(result: Any) -> tuple[list[Panel], list[str]]:
    parts = list(result) if isinstance(result, tuple | list) else [result]
    notes = [part for part in parts if isinstance(part, str)]
    pictures = [part for part in parts if not isinstance(part, str)]
    if not pictures or not all(isinstance(x, Panel | pd.DataFrame | pd.Series) for x in pictures):
        raise EpilabError(
            f"The function must return a table or an ep.Panel to draw, not {brief(result)}."
        )
    return [x if isinstance(x, Panel) else Panel(x) for x in pictures], notes
