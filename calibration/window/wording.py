"""Messages are written for the command line. In the window they name its controls instead."""

import re

_TRAIN_AGAIN = "under Train again"
_CONTROLS = {
    r"Name them like --class \S+ --class \S+\.": "Name them on the Paradigm page.",
    r"Train again without --folds 0, or give the report .*?\.": "Record a block to get a verdict.",
    r", or give more files": "",
    r"Choose with --channels, or name": f"Choose others {_TRAIN_AGAIN}, or name",
    r"--channels (\w+)": rf"\1 channels ({_TRAIN_AGAIN})",
    r"--method ([\w-]*\w)": rf"the method \1 ({_TRAIN_AGAIN})",
    r"--ica\b(?!-)": f"eye removal ({_TRAIN_AGAIN})",
    r"--channel-names": "Channel names (on the Connect page)",
    r"--unit": "Unit (on the Connect page)",
    r"--sfreq": "Rate (on the Connect page)",
    r"; without it, --network searches other computers": "",
    r" \(--network\)": "",
    r"add --network": "tick Other computers",
    r"--network": "Other computers (on the Connect page)",
    r"--stream": "the Connect page",
    r"--key\b": "Keys (under Outputs)",
    r"--port": "Port",
    r"--osc": "OSC",
}


def in_window_terms(text: str) -> str:
    for flag, control in _CONTROLS.items():
        text = re.sub(flag, control, text)
    return text
