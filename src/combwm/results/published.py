"""The paper's figures, to print beside ours (Sakaue, Ishihata and Minato 2018).

Sizes are from its Tables 1 and 2. Regrets are read by eye off its Figure 2.
"""

from combwm.results.sheets import SheetRow
from combwm.simulation.result import Config

_GRID_SIZES = {
    "st_path": (
        ("12", "38", "125", "414", "1,369", "4,522", "14,934", "49,322"),
        (31, 76, 183, 451, 1039, 2287, 4991, 11071),
    ),
    "steiner_tree": (
        ("266", "4,285", "69,814", "1.14e6", "1.86e7", "3.04e8", "4.97e9", "8.12e10"),
        (80, 304, 1147, 4616, 18032, 67484, 238364, 933394),
    ),
}
_SIZES = {
    ("mci", "st_path"): ("1,444", 756),
    ("att", "st_path"): ("213,971", 37776),
    **{
        (f"3x{cols}", kind): pair
        for kind, columns in _GRID_SIZES.items()
        for cols, pair in enumerate(zip(*columns, strict=True), 3)
    },
}
_REGRETS = {
    ("3x10", "st_path", "reset", 100_000): "210 (s.d. 45)",
    ("3x10", "steiner_tree", "reset", 1000): "30 (s.d. 5)",
    ("mci", "st_path", "congestion", 100_000): "6e5 / 5e5",
    ("att", "st_path", "congestion", 100_000): "3e6 / 3e6",
}
_CHANGES = ("required", "forbidden", "algorithms", "environment.lengths")
_SET_CHANGES = ("source", "target", "terminals", "max_hops")
_SETTINGS = {"probability": 0.1, "players": 2, "kappa": 10, "unit": 100}


def _instance(config: Config) -> tuple[str, str] | None:
    keys = (*_CHANGES, *(f"decision_set.{key}" for key in _SET_CHANGES))
    if any(config.get(key) not in (None, []) for key in keys):
        return None
    grid = f"{config.get('network.rows')}x{config.get('network.cols')}"
    return grid if config["network"] == "grid" else config["network"], config["decision_set"]


def sizes(config: Config) -> SheetRow:
    """Return the published numbers of actions and nodes for a config, if the paper has them."""
    instance = _instance(config)
    found = _SIZES.get(instance, ()) if instance else ()
    return dict(zip(("paper_actions", "paper_nodes"), found, strict=False))


def regret(config: Config) -> SheetRow:
    """Return the published final regret for a config, if the paper has it."""
    usual = all(
        config.get(f"environment.{key}", value) == value for key, value in _SETTINGS.items()
    )
    instance = _instance(config)
    if not (usual and instance and config["algorithm"] in ("combwm_a2", "combwm_a3", "comband")):
        return {}
    found = _REGRETS.get((*instance, config["environment"], config["rounds"]))
    return {"paper": found} if found else {}
