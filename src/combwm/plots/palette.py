"""The colours and markers of learners."""

import hashlib
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import NamedTuple

#: Okabe and Ito's palette, and eleven more. Any two differ by 10 or more in CIELAB, also under the
#: three kinds of dichromacy as Machado, Oliveira and Fernandes (2009) simulate them.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#775511", "#8877FF", "#BB1155", "#112299", "#005533", "#770000", "#AA3388"),
    *("#666666", "#2244CC", "#552266", "#662244"),
)
MARKERS = "os^vDP<>Xh*pd8H"
#: The markers for plugins. In print, some of the others look like a circle.
_CLEAR_MARKERS = "s^vDP<>X"


class Badge(NamedTuple):
    """A learner's colour and marker."""

    colour: str
    marker: str


#: Learners that are seldom compared share a colour. If they do meet, the earlier one keeps it.
_BUILT_IN = {
    "kalman_ts": Badge("#D55E00", "P"),
    "uniform": Badge("#666666", "s"),
    "combwm_a2": Badge("#0072B2", "o"),
    "combwm_a3": Badge("#56B4E9", "^"),
    "ada_combwm": Badge("#009E73", "D"),
    "exp2": Badge("#8877FF", "X"),
    "lin_ts": Badge("#CC79A7", "<"),
    "comb_ts": Badge("#E69F00", ">"),
    "cucb": Badge("#775511", "h"),
    "hedge": Badge("#000000", "*"),
    "guarded": Badge("#AA3388", "v"),
    "ftpl": Badge("#2244CC", "d"),
    "escb": Badge("#552266", "p"),
    "comband": Badge("#662244", "8"),
    "kalman_ts_semi": Badge("#AA3388", "v"),
    "beta_ts": Badge("#0072B2", "o"),
    "escb_log": Badge("#CC79A7", "<"),
    "hybrid": Badge("#662244", "8"),
    "frechet_ftpl": Badge("#56B4E9", "^"),
    "exp_ix": Badge("#009E73", "D"),
    "hedge_ranged": Badge("#000000", "*"),
    "comband_horizon": Badge("#552266", "p"),
    "combexp": Badge("#2244CC", "d"),
    "exp3p": Badge("#E69F00", ">"),
    "guarded_exp3p": Badge("#775511", "h"),
    "cascading": Badge("#009E73", "D"),
    "cascading_ucb": Badge("#56B4E9", "^"),
    "cascading_thompson": Badge("#000000", "X"),
    "best_action": Badge("#8877FF", "X"),
}
#: No built-in learner has these strong colours, so a plugin seldom has to give way.
_FOR_PLUGINS = ("#BB1155", "#112299", "#005533", "#770000")


def colour(index: int) -> str:
    """Return the colour of the series with this number."""
    return COLOURS[index % len(COLOURS)]


def usual_badge(name: str) -> Badge:
    """Return a learner's own colour and marker. Those of a plugin are derived from its name."""
    code = int.from_bytes(hashlib.sha256(name.encode()).digest()[:4])
    rest, number = divmod(code, len(_FOR_PLUGINS))
    marker = _CLEAR_MARKERS[rest % len(_CLEAR_MARKERS)]
    return _BUILT_IN.get(name, Badge(_FOR_PLUGINS[number], marker))


def _shared_out(wishes: dict[str, str], stock: Sequence[str]) -> dict[str, str]:
    """Grant each wish to the first who has it, and give the others what nobody has wished for."""
    spare = cycle([one for one in stock if one not in wishes.values()] or stock)
    given: dict[str, str] = {}
    for name, wish in wishes.items():
        given[name] = next(spare) if wish in given.values() else wish
    return given


def badges(learners: Iterable[str], colours: Sequence[str] = ()) -> dict[str, Badge]:
    """Give learners their usual colours and markers, unless two would then look alike.

    The result does not depend on the learners' order, unless the user's `colours` are dealt out.
    """
    listed = list(dict.fromkeys(learners))
    names = [*(name for name in _BUILT_IN if name in listed), *sorted({*listed} - {*_BUILT_IN})]
    shades = _shared_out({name: usual_badge(name).colour for name in names}, COLOURS)
    if colours:
        shades = dict(zip(listed, cycle(colours)))
    markers = _shared_out({name: usual_badge(name).marker for name in names}, MARKERS)
    return {name: Badge(shades[name], markers[name]) for name in listed}
