"""The models of change, each of which has a filter. docs/methods/model.md has their equations."""

from typing import NamedTuple


class Model(NamedTuple):
    """The assumptions of one filter about how losses change."""

    penalty: float  #: how far its log likelihood starts below 0: minus its log prior odds
    #: tau, the transient component's decay time in rounds; 0 if there is no such component
    time_constant: float = 0.0
    #: the standard deviation of that component, over the root of `Scale.change_variance`
    transient_std: float = 0.0
    random_walk: bool = False  #: whether the level that all arms share is a random walk
    level_share: float = 0.0  #: the share of a change point's variance that goes to that level
    everywhere: bool = False  #: whether a change point in the played arms implies one in all arms


#: Saved beliefs depend on the order of the models.
MODELS = (
    Model(0.0),  # This one never leads. It models the outliers that the others leave out.
    Model(4.0),  # This one ignores the user's prior, and runs only if there is one.
    Model(0.0),
    Model(6.0, everywhere=True),
    Model(14.0, random_walk=True, level_share=1.0),
    Model(8.0, time_constant=300.0, transient_std=0.6),
    Model(18.0, time_constant=3000.0, transient_std=0.6, random_walk=True, level_share=0.7),
    Model(8.0, time_constant=30_000.0, transient_std=0.6),
)
OUTLIERS, NO_PRIOR, STEADY, LEVEL = 0, 1, 2, 4
