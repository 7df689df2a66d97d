"""The count that the participant types after a run, and its check."""

from typing import Any

_MOST_DIGITS = 4


class TypedCount:
    def __init__(self) -> None:
        self.typed = ""
        self.verdict = ""

    def type(self, text: str) -> None:
        """Digits are added, a backspace takes one away, and all else is ignored."""
        for letter in text:
            if letter == "\b":
                self.typed = self.typed[:-1]
            elif letter in "0123456789" and len(self.typed) < _MOST_DIGITS:
                self.typed += letter

    def check(self, correct: int) -> dict[str, Any]:
        """Take what was typed. `error` is relative, as in Nicolae's equation 5.1."""
        given, self.typed = int(self.typed) if self.typed else None, ""
        if given == correct:
            self.verdict = f"Right: the count is {correct}."
        else:
            self.verdict = f"The count is {correct}" + ("." if given is None else f", not {given}.")
        error = None if given is None else abs(given - correct) / correct
        return {"type": "count", "given": given, "correct": correct, "error": error}
