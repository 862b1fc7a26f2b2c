"""How an attempt to prove something ended."""

from __future__ import annotations

from enum import Enum


class Status(str, Enum):
    """The outcomes. Only CERTIFIED is success, and only the checker grants it."""

    CERTIFIED = "certified"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    OUT_OF_TIME = "out_of_time"
    NUMERICAL_TROUBLE = "numerical_trouble"
    REJECTED = "rejected"

    def __str__(self) -> str:
        return self.value
