"""Evoked responses, and where the classes' waveforms differ (Nicolae 2019, section 3.3.2)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import stdtr

from calibration.analysis.drawing.blocks import Block, Finding, Legend, Row, colour_of, p_text
from calibration.analysis.drawing.colours import Palette
from calibration.analysis.drawing.plots import TIME, Plot
from calibration.analysis.r_squared import contrast_maps, peak_p_value
from calibration.analysis.reference import average_reference
from calibration.analysis.study import Study, peak, standard_errors
from rtbci.recordings.regions import channels_near_eyes

_SPAN, _BASELINE = (-0.25, 1.0), (-0.2, 0.0)
# A Gaussian this wide halves the amplitude at about 12 Hz.
_SMOOTHING_SECONDS = 0.015


def waveforms(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """Times, and (trial, channel, sample) in microvolts from the level just before the cue."""
    times = study.sample_times
    shown = (times >= _SPAN[0]) & (times <= _SPAN[1])
    level = study.signals[..., (times >= _BASELINE[0]) & (times < _BASELINE[1])].mean(axis=-1)
    signals = average_reference(len(study.names))[0] @ (
        study.signals[..., shown] - level[..., None]
    )
    return times[shown], gaussian_filter1d(signals, _SMOOTHING_SECONDS * study.sfreq, axis=-1)


def explain(study: Study) -> Finding:
    times, signals = waveforms(study)
    means, errors = study.class_means(signals), standard_errors(study.by_class(signals))
    maps, after = contrast_maps(study, signals), times > 0
    p_value = peak_p_value(study, signals[..., after])
    # Judged against its error, or a few blinks would always win.
    strength = np.abs(signals.mean(axis=0)) / standard_errors([signals])[0] * after
    channel, sample = peak(np.nan_to_num(strength))
    _, differing, moment = index = peak(np.abs(maps) * after)
    rows = list(dict.fromkeys([channel, differing, *study.shown_channels(strength.max(axis=1))]))[
        :3
    ]
    colours = [colour_of(code) for code in range(len(study.classes))]
    curves = []
    for row in rows:
        plot = Plot(TIME, "µV", height=175)
        plot.curves(times, means[:, row], errors[:, row], colours)
        curves.append(plot.picture(study.names[row]))
    palette = Palette.signed(maps, "signed r²", at_least=0.4)
    blocks: list[Block] = [Legend(study.classes), Row(curves)]
    for label, plane in zip(study.contrasts, maps, strict=True):
        row, column = peak(np.abs(plane) * after)
        plot = Plot(TIME, "", width=582)
        plot.image(times, study.names, plane, palette)
        head = study.cap.map(
            plane[:, column], palette, f"{times[column]:.2f} s", marked=[study.names[row]]
        )
        blocks.append(Row([plot.picture("Signed r² of the amplitude"), head], label))
    cells = signals[0][:, after].size  # For a Bonferroni correction.
    summary = "No response to the cue stands out from the noise."
    if 2 * stdtr(len(signals) - 1, -strength[channel, sample]) * cells < 0.05:
        summary = (
            f"The steadiest response is {signals[:, channel, sample].mean():+.1f} µV at "
            f"{study.names[channel]}, {times[sample]:.2f} s after the cue."
        )
    if p_value < 0.05:
        summary += (
            f" The classes' waveforms differ most at {study.names[differing]}, "
            f"{times[moment]:.2f} s (r² = {abs(maps[index]):.2f}, {p_text(p_value)})."
        )
    else:
        summary += f" The classes' waveforms differ no more than by chance ({p_text(p_value)})."
    ocular = p_value < 0.05 and bool(channels_near_eyes([study.names[differing]]))
    return Finding(
        summary + " That is beside the eyes." * ocular,
        "Each line is a class's mean waveform with its standard error. A wave in the first half "
        "second is the response to the cue. A lasting difference with opposite signs at the two "
        "temples is a glance, not imagery.",
        [*blocks, palette.scale()],
    )
