"""Named choices whose code is imported only when one is picked."""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any

from rtbci.errors import UserError


class Table(Mapping[str, Any]):
    """Maps a name to the object at ``"package.module:attribute"``."""

    def __init__(self, kind: str, entries: Mapping[str, str]) -> None:
        self.kind = kind
        self._entries = dict(entries)

    def __getitem__(self, name: str) -> Any:
        return resolve_name(self._entries[name])

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def pick(self, name: str) -> Any:
        """Look up a name that came from the user."""
        if name not in self:
            raise UserError(f"Unknown {self.kind} {name!r}. Choose from: {', '.join(self)}.")
        return self[name]
