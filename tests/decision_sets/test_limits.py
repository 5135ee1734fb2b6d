"""Problems too large for the machine end in an error, and a build can be interrupted."""

import networkx as nx
import numpy as np
import pytest

import combwm
from combwm import limits, networks
from combwm.errors import TooLargeError


@pytest.mark.parametrize("graph", [networks.grid(40, 40), nx.complete_graph(40)])
def test_the_node_budget(graph):
    with pytest.raises(combwm.CombWMError, match=r"frontier width is \d\d.*max_hops.*max_nodes"):
        combwm.st_paths(graph, *list(graph)[:: len(graph) - 1], max_nodes=200_000, effort=0.1)


def test_the_memory_budget(monkeypatch):
    monkeypatch.setattr(limits, "usable_bytes", lambda: 2**26)
    with pytest.raises(combwm.CombWMError, match=r"needs over 0\.1 GB"):
        combwm.st_paths(nx.complete_graph(40), 0, 1, effort=0.1)


@pytest.mark.parametrize("kind", [combwm.CombWM, combwm.AdaCombWM, combwm.LinTS])
def test_too_many_arms_for_the_matrices(kind):
    many = combwm.m_sets(5000, 1)
    with pytest.raises(combwm.CombWMError, match=r"5,000 arms.*COMBWM_MAX_ARMS.*hedge"):
        kind(many)
    assert combwm.Hedge(many).select().sum() == 1


def test_a_wide_level_returns_to_python_often():
    """Ctrl-C acts between calls, so no call may take a whole level."""
    sizes = []

    class Everything(combwm.BlockConstraint):
        def first_state(self):
            return np.array([0])

        def next_states(self, states, arm, take, verdicts):
            sizes.append(len(states))
            states += take << arm

    assert combwm.from_constraint(Everything(), 19).count == 2**19
    assert max(sizes) <= 2**14


@pytest.mark.parametrize("many", [10**9, range(10**9), 10**400], ids=["number", "range", "vast"])
@pytest.mark.parametrize(
    "make",
    [
        lambda arms: combwm.m_sets(arms, 3),
        lambda arms: combwm.m_sets(arms, 3, method="solver"),
        lambda arms: combwm.from_solver(lambda losses: [0], arms),
        lambda arms: combwm.integer_program([], arms),
        lambda arms: combwm.from_sets([[0]], arms=arms),
        lambda arms: combwm.slots([arms]),
        lambda arms: combwm.rankings(arms, 2, method="solver"),
        combwm.Belief,
    ],
)
def test_a_billion_arms_are_refused_before_they_are_labelled(make, many, monkeypatch):
    monkeypatch.setattr(limits, "usable_bytes", lambda: 2**36)
    with pytest.raises(TooLargeError):
        make(many)


def test_vast_grids_and_contexts_are_refused():
    with pytest.raises(TooLargeError, match="100,000 x 100,000 grid"):
        networks.grid(10**5, 10**5)
    with pytest.raises(TooLargeError, match="features"):
        combwm.Belief(2, context=10**12)
