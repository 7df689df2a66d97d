"""ERD/ERS over the head, period by period (Velásquez 2023, equation 2.7)."""

import numpy as np

from calibration.analysis.drawing.blocks import Block, Finding, Row, colour_of, span_text
from calibration.analysis.drawing.colours import Palette
from calibration.analysis.erd_curves import imagery_change, relative_power
from calibration.analysis.study import RHYTHMS, Study, peak


def erd_maps(study: Study) -> np.ndarray:
    """The change in power, as a fraction: (rhythm, class, period, channel)."""
    means = np.array([study.class_means(relative_power(study, band)) for band in RHYTHMS.values()])
    return np.stack(
        [means[..., study.during(span)].mean(axis=-1) for span in study.periods], axis=2
    )


def lateralisation(study: Study) -> float | None:
    """ERD on the imagined hand's own side minus that on the opposite side, in the mu band.

    Positive is the textbook pattern. None without both hands and both C3 and C4.
    """
    if not ({"left", "right"} <= set(study.classes) and {"C3", "C4"} <= set(study.names)):
        return None
    hands = [study.classes.index(name) for name in ("left", "right")]
    change = imagery_change(study)[0][np.ix_(hands, [study.names.index(n) for n in ("C3", "C4")])]
    return float(change[0, 0] + change[1, 1] - change[0, 1] - change[1, 0]) / 2


def explain(study: Study) -> Finding:
    maps = 100 * erd_maps(study)
    # A fall cannot pass 100%, but a burst of muscle would wash every fall out of the colours.
    palette = Palette.signed(np.minimum(maps, 60), "change in power (%)", at_least=40)
    blocks: list[Block] = []
    for code, name in enumerate(study.classes):
        for rhythm, periods in zip(RHYTHMS, maps[:, code], strict=True):
            heads = study.heads_over_time(periods, palette, peak(-periods))
            blocks.append(Row(heads, f"{name}, {rhythm}", colour_of(code)))
    rhythm_index, code, period, channel = index = peak(-maps)
    summary = (
        f"The lowest power is {maps[index]:+.0f}% in {list(RHYTHMS)[rhythm_index]} at "
        f"{study.names[channel]}, {span_text(*study.periods[period])} after the cue for "
        f"{study.classes[code]}."
    )
    if (contrast := lateralisation(study)) is not None:
        side = "opposite to" if contrast > 0 else "on the same side as"
        summary += (
            f" Between C3 and C4, mu is {100 * abs(contrast):.0f} points lower {side} the hand."
        )
    return Finding(
        summary,
        "Blue is a fall in power, seen from above with the nose up. Expect it near C4 for the "
        "left hand, C3 for the right and Cz for the feet. Red at the rim is usually muscle.",
        [*blocks, palette.scale()],
    )
