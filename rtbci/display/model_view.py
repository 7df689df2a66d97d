"""What a model listens to: where on the head, and when after the cue."""

from itertools import chain, zip_longest

from pyqtgraph.Qt import QtWidgets

from rtbci.decoders.base import TripletRow
from rtbci.display import theme
from rtbci.display.head import HeadMap, Link
from rtbci.display.timeline import Span, Timeline
from rtbci.display.widgets import Card, column
from rtbci.model import Model

_MOST_PAIRS = 12


class ModelView(QtWidgets.QWidget):
    """A model without triplets shows its channels, and the one window that it decides on."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        colours = theme.class_colours(model.classes)
        selected = [row for row in model.triplets() if row.selected]
        rows = _strongest(selected, model.classes)
        self.head = HeadMap(model.channels)
        if rows:
            top = max(row.score for row in rows) or 1.0
            self.head.set_links([Link(r.pair, colours[r.label], r.score / top) for r in rows])
            spans = [
                Span("–".join(r.pair), r.latency, r.latency + r.duration, colours[r.label])
                for r in rows
            ]
            some = f": best {len(rows)} of {len(selected)}" if len(selected) > len(rows) else ""
            captions = f"Selected pairs{some}", "Their triplet windows"
        else:
            spans = [
                Span(model.method, max(0.0, model.window[0]), model.decision_time, theme.ACCENT)
            ]
            captions = f"{len(model.channels)} channels in use", "Decision window"
        self.timeline = Timeline(spans)
        self.timeline_card = Card(captions[1], (self.timeline, 1))
        head_card = Card(captions[0], (self.head, 1))
        self.setLayout(column((head_card, 4), (self.timeline_card, 3 if rows else 0)))


def _strongest(rows: list[TripletRow], classes: tuple[str, ...]) -> list[TripletRow]:
    """The best of each class in turn, so that no class crowds another out."""
    ranked = sorted(rows, key=lambda row: -row.score)
    turns = zip_longest(*([row for row in ranked if row.label == name] for name in classes))
    return [row for row in chain.from_iterable(turns) if row is not None][:_MOST_PAIRS]
