"""What ICA removed."""

import numpy as np

from calibration.analysis.drawing.blocks import Finding, PagePart, PageTable, Row, percent
from calibration.analysis.drawing.colours import Palette
from calibration.analysis.drawing.heads import Cap
from rtbci.model import Model


def explain_components(model: Model) -> Finding:
    components = sorted(model.training["ica_components"], key=lambda item: -item["share"])
    cap, palette = Cap(model.spatial.inputs), Palette(-1, 1, "")
    heads, rows = [], []
    for number, item in enumerate(components, 1):
        share, peak, chance = f"{item['share']:.1%}", item["peak"], item["probability"]
        fate = "removed" if item["removed"] else "kept"
        rows.append([str(number), fate, peak, share, "–" if chance is None else percent(chance)])
        if item["removed"]:
            caption = f"{number}: {share} of the power"
            heads.append(cap.map(np.array(item["pattern"]), palette, caption, marked=[peak]))
    header = ["Component", "Fate", "Largest at", "Power", "Chance of an artefact, by MARA"]
    blocks: list[PagePart] = [Row(heads)] if heads else []
    power = sum(item["share"] for item in components if item["removed"])
    return Finding(
        f"ICA removed {len(heads)} of {len(components)} components, with {percent(power)} of the "
        "power in the training trials.",
        "Each head is a removed component. Blinks lie over the forehead, glances at both temples "
        "with opposite signs, muscle at the rim, and a loose electrode is a single spot. A broad, "
        "smooth patch over the motor cortex is probably brain: then train without ICA.",
        [*blocks, PageTable(header, rows, folded="Every component")],
    )
