"""One input at a limit, and what the command must do with it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

INPUT = "input"
VECTORS = Path(__file__).resolve().parents[2] / "vectors"
MIB = 1 << 20

PASSED, FAILED, REFUSED, INCONCLUSIVE = 0, 1, 2, 3


@dataclass(frozen=True)
class Case:
    name: str
    # Gives the file INPUT, which is standard input too, for a count of what the limit counts.
    make: Callable[[int], Iterable[bytes]]
    count: int
    status: int
    # Words that the output must have, and must not have.
    says: str
    never: str = ""
    # A count at which the limit must not strike yet.
    within: int | None = None
    # Its row in the table. A case with a row must also take time in proportion to its count.
    row: str = ""
    arguments: tuple[str, ...] = ("check", INPUT)
