"""A choice of streams by name and by label, as webhooks and mutes make it."""

import fnmatch
import re
from collections.abc import Mapping, Sequence

_WILDCARD = re.compile(r"[*?\[]")


class Selection:
    """Both parts must hold. One that is not given holds for every stream."""

    def __init__(self, streams: Sequence[str] | None, labels: Mapping[str, str] | None) -> None:
        self._names = frozenset(streams or ())
        self._patterns = [name for name in self._names if _WILDCARD.search(name)]
        self._labels = (labels or {}).items()

    def holds(self, stream: str, labels: Mapping[str, str]) -> bool:
        return self._labels <= labels.items() and (
            not self._names
            or stream in self._names
            or any(fnmatch.fnmatchcase(stream, pattern) for pattern in self._patterns)
        )
