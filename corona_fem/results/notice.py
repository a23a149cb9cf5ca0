"""What a run has to tell its user beside the numbers."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """A warning says that a result may be wrong, and what to do. A note only informs.

    The `code` names the kind of notice. It stays the same in later releases, while the `text` may
    be reworded.
    """

    code: str
    text: str
    level: Literal["warning", "note"] = "warning"


def texts(notices: Iterable[Notice], level: str) -> tuple[str, ...]:
    return tuple(each.text for each in notices if each.level == level)
