"""Which instances of a model to solve."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from bench.jobs.settings import distinct_values, whole_number
from instances.design import Filter

ItemT = TypeVar("ItemT")


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The flags that pick instances. Each model has a use for some of them."""

    N: Sequence[int] = ()
    periods: Sequence[int] = ()
    instance_files: Sequence[str | os.PathLike[str]] = ()  # --instance
    mps: Sequence[str | os.PathLike[str]] = ()  # files or folders, in place of a model
    suite: str | None = None  # a named set of our LPs, in place of a model
    where: Filter = field(default_factory=dict)
    limit: int | None = None

    def __post_init__(self) -> None:
        for name in ("N", "periods"):
            sizes = (whole_number(name, size, 1) for size in distinct_values(getattr(self, name)))
            object.__setattr__(self, name, tuple(sizes))
        for name in ("instance_files", "mps"):
            object.__setattr__(self, name, distinct_values(getattr(self, name)))
        if self.limit is not None:
            object.__setattr__(self, "limit", whole_number("limit", self.limit, 1))

    def spread(self, items: list[ItemT]) -> list[ItemT]:
        """Keep `limit` of the items, evenly spaced."""
        count = min(self.limit or len(items), len(items))
        return [items[index * len(items) // count] for index in range(count)]
