"""Small traces on a triangle. The loss of a-b is its row's place in the file."""

import networkx as nx

import combwm

TRIANGLE, ARMS = combwm.st_paths(nx.Graph(["ab", "ac", "bc"]), "a", "c"), ["a-b", "a-c", "b-c"]


def wide(header, times):
    return "\n".join([f"{header},a-b,a-c,b-c", *(f"{t},{n},5,5" for n, t in enumerate(times))])


def long(header, times):
    rows = (f"{time},{arm},{n}" for n, time in enumerate(times) for arm in ARMS)
    return "\n".join([f"{header},link,value", *rows])
