"""What the pictures show."""

import numpy as np
import pytest

import combwm
from combwm import plots
from combwm.plots import canvas


@pytest.fixture(scope="module")
def results(paths):
    names = ("uniform", "combwm_a2", "comb_ts")
    return {
        name: combwm.simulate(paths, name, "stochastic", rounds=5000, trials=2) for name in names
    }


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def test_a_learner_keeps_its_colour(results):
    among = lines(plots.curves({"": results}))
    for name, result in results.items():
        assert lines(result.plot())[name].get_color() == among[name].get_color()
    assert len({line.get_color() for line in among.values()}) == 3


def test_curves_that_coincide_differ_in_width_and_markers(results):
    under, over, _ = lines(plots.curves({"": results})).values()
    assert under.get_linewidth() > over.get_linewidth()
    assert under.get_markevery() != over.get_markevery()


def test_a_vacuous_bound_leaves_the_axes_alone(results):
    assert results["combwm_a2"].verdict.vacuous
    for figure in (plots.loglog({"": results}), results["combwm_a2"].plot()):
        assert figure.axes[0].get_ylim()[1] < 5000


def test_the_scale_is_linear_unless_asked_for(results):
    assert plots.curves({"": results}).axes[0].get_yscale() == "linear"
    for scale in ("log", "symlog"):
        assert plots.curves({"": results}, scale=scale).axes[0].get_yscale() == scale
        assert plots.spread({"": results}, scale=scale).axes[0].get_xscale() == scale
    with pytest.raises(combwm.CombWMError, match="scale"):
        results["uniform"].plot(scale="logit")


@pytest.mark.parametrize("draw", [plots.curves, plots.loglog, plots.spread])
def test_one_column_holds_everything(results, draw, tmp_path):
    labels = {"comb_ts": "Combinatorial Thompson sampling, with a name that is far too long"}
    figure = draw(
        {"one": results, "A title that just fits a column, as this": results},
        width=3.3,
        labels=labels,
    )
    figure.savefig(tmp_path / "plot.pdf")
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    assert figure.get_figwidth() == 3.3
    assert box.x0 >= 0 and box.x1 <= 3.3 and box.y0 >= 0 and box.y1 <= figure.get_figheight()
    content = (tmp_path / "plot.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_a_bound_named_like_its_learner_is_in_the_legend(five):
    bound = combwm.Bound("uniform", lambda _, rounds: 1e-3 * rounds, costs=None)
    result = combwm.simulate(five, "uniform", "stochastic", rounds=500, trials=2, bound=bound)
    for figure in (result.plot(), plots.loglog({"": {"uniform": result}})):
        assert [t.get_text() for t in figure.legends[0].texts] == ["uniform", "uniform (bound)"]


def test_a_city_is_drawn_around_its_routes():
    city = combwm.networks.grid(30, 30)
    plan = plots.layout(city, combwm.efficient_routes(city, (15, 5), (15, 9)))
    assert len(plan["names"]) == 500 and np.ptp(plan["places"], axis=0).min() > 10


def test_a_vertex_set_is_drawn_on_its_nodes():
    graph = combwm.networks.grid(3, 3)
    built = combwm.vertex_sets(graph, size=2)
    figure = plots.draw_network(plots.layout(graph, built), {"a": built.encode([(0, 1), (2, 0)])})
    (rings,) = (drawn for drawn in figure.axes[0].collections if drawn.get_label() == "a")
    assert rings.get_offsets().tolist() == [[1, 0], [0, -2]]


def test_a_network_marks_the_ends_and_terminals_of_its_set():
    graph = combwm.networks.grid(3, 3)
    for built, expected in [
        (combwm.st_paths(graph, (0, 1), (2, 0)), {"source": [[1, 0]], "target": [[0, -2]]}),
        (combwm.steiner_trees(graph, [(0, 0), (1, 1)]), {"terminal": [[0, 0], [1, -1]]}),
    ]:
        marks = plots.draw_network(plots.layout(graph, built)).axes[0].collections
        named = {m.get_label(): m.get_offsets().tolist() for m in marks if m.get_label()[0] != "_"}
        assert named == expected


def test_users_text_stays_text(results, tmp_path):
    figure = plots.curves({r"$\bad{$": {r"_$\worse$": results["uniform"]}})
    canvas.save(figure, tmp_path / "plot.png")
    assert [text.get_text() for text in figure.legends[0].texts] == [r" _\$\worse\$"]


def test_an_unknown_band_is_refused(results):
    with pytest.raises(combwm.CombWMError, match="band"):
        plots.curves({"": results}, band="std")


@pytest.mark.parametrize("plot", [plots.curves, plots.loglog, plots.spread])
def test_results_without_a_panel_are_refused(results, plot):
    with pytest.raises(combwm.CombWMError, match="grouped by panel"):
        plot(results)


def test_a_mixed_strategy_is_as_wide_as_it_is_likely():
    graph = combwm.networks.five_edges()
    plan = plots.layout(graph, combwm.st_paths(graph, "s", "t"))
    figure = plots.draw_network(plan, {"mixed": [0.5, 0, 0.25, 0, 0], "pure": [0, 1, 0, 0, 0]})
    drawn = [one for one in figure.axes[0].collections if one.get_label() == "_nolegend_"]
    widths = np.concatenate([one.get_linewidths() for one in drawn])
    assert (widths / widths.max()).tolist() == [0.5, 0.25, 1]
    assert [text.get_text() for text in figure.legends[0].get_texts()][-2:] == ["mixed", "pure"]
    for actions in ({"short": [0.5, 0.5]}, {"nan": [np.nan] * 5}, [[1, 0, 0, 0, 0]]):
        with pytest.raises(combwm.CombWMError, match=r"set of 5 arms|finite|must map"):
            plots.draw_network(plan, actions)
