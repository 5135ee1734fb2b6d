"""Figures of regret, networks and ZDDs."""

from combwm.plots.layouts import layout
from combwm.plots.networks import draw_network, draw_routes
from combwm.plots.regret import curves, loglog, single, spread
from combwm.plots.zdd import draw_zdd

__all__ = [
    "curves",
    "draw_network",
    "draw_routes",
    "draw_zdd",
    "layout",
    "loglog",
    "single",
    "spread",
]
