"""Where to put 4, 8 or 16 electrodes for motor imagery, in the order of the amplifier's inputs.

Each montage is mirrored about the midline, and begins with the smaller ones.
"""

_ORDER = (
    *("C3", "C4", "CP3", "CP4"),
    *("FC3", "FC4", "Cz", "CPz"),
    *("C5", "C6", "C1", "C2", "FC1", "FC2", "CP1", "CP2"),
)
MONTAGES = {count: _ORDER[:count] for count in (4, 8, 16)}
REFERENCE, GROUND = "A1", "AFz"
REFERENCE_AND_GROUND = (
    "Put the reference on an earlobe (A1) or the bone behind it, and the ground (also called "
    "bias or DRL) high on the forehead (AFz) or on the other earlobe."
)
