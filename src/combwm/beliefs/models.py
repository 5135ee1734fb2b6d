"""The models of change that run side by side. docs/methods/model.md has their equations."""

from typing import NamedTuple


class Model(NamedTuple):
    """One filter's assumptions."""

    penalty: float  #: how far its log likelihood starts behind
    time_constant: float = 0.0  #: the rounds that an arm's passing part lasts; 0 if there is none
    transient_std: float = 0.0  #: the deviation of that part, over the spread of the arms' losses
    random_walk: bool = False  #: whether a level that all share is a random walk
    level_share: float = 0.0  #: the share of a jump that goes to that level
    everywhere: bool = False  #: whether a jump in the played arms means a jump in all


#: Saved beliefs depend on the order.
MODELS = (
    Model(0.0),  # Not a rival of the others: it models the outliers that they leave out.
    Model(4.0),  # It ignores the user's prior, and runs only if there is one.
    Model(0.0),
    Model(6.0, everywhere=True),
    Model(14.0, random_walk=True, level_share=1.0),
    Model(8.0, time_constant=300.0, transient_std=0.6),
    Model(18.0, time_constant=3000.0, transient_std=0.6, random_walk=True, level_share=0.7),
    Model(8.0, time_constant=30_000.0, transient_std=0.6),
)
OUTLIERS, NO_PRIOR, STEADY, LEVEL = 0, 1, 2, 4
