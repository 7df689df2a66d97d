"""A model in a few lines, as `train`, `calibrate` and `info` print it."""

from collections import Counter
from typing import Any

from rtbci.model.model import Model

_FIGURES = ("cv_accuracy", "chance_threshold", "eye_accuracy", "eye_warning")
# These are for the report.
_DETAILS = ("predictions", "recordings")


def model_record(model: Model) -> dict[str, Any]:
    options = model.decoder.get_params(deep=False)
    return {
        "type": "model",
        "method": model.method,
        "measure": options.get("measure"),
        "classifier": options.get("classifier"),
        "classes": list(model.classes),
        "cues": model.cues,
        "channels": list(model.channels),
        "sfreq": model.sfreq,
        "common_average": model.spatial.common_average,
        "decision_time": model.decision_time,
        "continuous": model.continuous is not None,
        **dict.fromkeys(_FIGURES),
        **{key: value for key, value in model.training.items() if key not in _DETAILS},
    }


def model_text(model: Model) -> str:
    record = model_record(model)
    parts = ", ".join(record[key] for key in ("measure", "classifier") if record[key])
    counts = record.get("trials_per_class", dict.fromkeys(model.classes, "?"))
    lines = [
        f"Method: {model.method}{f' ({parts})' if parts else ''}, {len(model.channels)} channels "
        f"at {model.sfreq:g} Hz, deciding {model.decision_time:.2f} s after the cue",
        f"Trials: {', '.join(f'{name} {count}' for name, count in counts.items())}",
    ]
    if rejected := record.get("rejected_trials"):
        reasons = Counter(trial["reason"].split(" on ")[0] for trial in rejected)
        why = "; ".join(f"{count} for {reason}" for reason, count in reasons.items())
        lines.append(f"Rejected trials: {len(rejected)} ({why})")
    if bad := record.get("bad_channels"):
        why = ", ".join(f"{name} ({reason})" for name, reason in bad.items())
        lines.append(f"Rejected channels: {len(bad)}: {why}")
    lines += record.get("notes", [])
    if record["cv_accuracy"] is not None:
        accuracy, chance = record["cv_accuracy"], record["chance_threshold"]
        verdict = "above chance" if accuracy >= chance else "no better than chance"
        lines.append(
            f"Cross-validated accuracy: {accuracy:.1%}, {verdict} "
            f"(p < 0.05 takes {min(chance, 1):.1%}{' and more trials' * (chance > 1)})"
        )
    if (windows := record.get("continuous_accuracy")) is not None:
        lines.append(f"Continuous decoder, on single sliding windows: {windows:.1%}")
    if record["eye_accuracy"] is not None:
        verdict = (
            "ABOVE CHANCE: the eyes give the class away"
            if record["eye_warning"]
            else "no clear sign of glances"
        )
        lines.append(f"Eye movements alone: {record['eye_accuracy']:.1%}, {verdict}")
    return "\n".join(lines)
