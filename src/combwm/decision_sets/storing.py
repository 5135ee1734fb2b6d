"""What a file holds of a decision set."""

from typing import TypedDict

from combwm.checks import Ints, Label
from combwm.decision_sets.arms import Arms
from combwm.errors import InputError
from combwm.zdd.diagram import ZDD, validated


class SetRecord(TypedDict):
    arms: list[Label]
    undirected: bool
    zdd: list[Ints]


def packed(zdd: ZDD, arms: Arms) -> SetRecord:
    """The record of a set's parts."""
    return {
        "arms": list(arms.labels),
        "undirected": arms.undirected,
        "zdd": [zdd.lo, zdd.hi, zdd.offsets, zdd.arms],
    }


def unpacked(record: SetRecord) -> tuple[ZDD, Arms]:
    """The parts in a record from a file, after checking them."""
    zdd = validated(*record["zdd"])
    arms = Arms(list(record["arms"]), undirected=bool(record["undirected"]))
    if len(arms) != len(zdd.arms):
        raise InputError("the labels do not match the ZDD")
    return zdd, arms
