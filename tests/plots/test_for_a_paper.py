"""Highlights, order, colours, formulas and styles."""

from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb

import combwm
from combwm import plots, plugins
from combwm.plots.palette import COLOURS, badges
from combwm.results.labels import Labels, Title

#: Normal vision, and the three dichromacies of Machado, Oliveira and Fernandes (2009).
VISIONS = [
    np.eye(3),
    [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.052],
    ],
    [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.01182, 0.04294, 0.968881],
    ],
    [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.3039],
    ],
]
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


@pytest.fixture(scope="module")
def grid():
    pairs, names = combwm.m_sets(6, 2), ("uniform", "cucb", "comb_ts")
    return {"": {name: combwm.simulate(pairs, name, "bernoulli", rounds=300) for name in names}}


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def cielab(colour, vision):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = TO_XYZ @ np.clip(vision @ linear, 0, 1) / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz * 841 / 108 + 4 / 29)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_any_two_colours_differ_for_colour_blind_readers(vision):
    seen = [cielab(colour, vision) for colour in COLOURS]
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) >= 10


def test_learners_in_one_figure_never_share_a_colour():
    names, rng = [*plugins.built_in_names("algorithm"), *"abcdef"], np.random.default_rng(0)
    for _ in range(50):
        some = rng.choice(names, rng.integers(2, len(COLOURS) + 1), replace=False).tolist()
        assert len({badge.colour for badge in badges(some).values()}) == len(some)
        assert badges(some) == badges(some[::-1])


@pytest.mark.parametrize("draw", [plots.curves, plots.loglog])
def test_the_highlighted_learner_is_thickest_and_on_top(grid, draw):
    usual = lines(draw(grid))
    figure = draw(grid, labels={"comb_ts": "Ours"}, highlight="Ours", order=["comb_ts", "cucb"])
    found = lines(figure)
    assert legend(figure)[:3] == ["Ours", "cucb", "uniform"]
    for name in ("cucb", "uniform"):
        assert found["Ours"].get_linewidth() >= 2 * found[name].get_linewidth()
        assert found["Ours"].get_zorder() > found[name].get_zorder()
        assert found[name].get_color() == usual[name].get_color()


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"highlight": "cucv"}, "no learner 'cucv'"),
        ({"order": ["ours"]}, "no learner 'ours'"),
        ({"hilight": "cucb"}, "'highlight'"),
        ({"style": "no.mplstyle"}, "neither a file"),
        ({"style": {"font.sise": 9}}, "cannot be used"),
        ({"math": True, "labels": {"cucb": "$x"}}, "without a partner"),
        ({"math": True, "labels": {"cucb": r"$\nosuch$"}}, "cannot typeset"),
    ],
)
def test_a_wrong_option_is_refused(grid, options, problem):
    with pytest.raises(combwm.CombWMError, match=problem):
        plots.curves(grid, **options)


def test_only_labels_hold_formulas_and_only_on_request(grid):
    labels, titled = {"cucb": r"$\alpha$"}, {"$5 or $6": grid[""]}
    assert r"\$\alpha\$" in legend(plots.curves(titled, labels=labels))
    figure = plots.curves(titled, labels=labels, math=True)
    assert r"$\alpha$" in legend(figure)
    assert figure.axes[0].get_title() == r"\$5 or \$6"


def test_a_style_file_is_honoured_and_leaves_matplotlib_alone(grid, tmp_path):
    path, before = tmp_path / "journal.mplstyle", dict(mpl.rcParams)
    path.write_text(
        "font.family: serif\nfont.size: 6\nlines.linewidth: 3\nfigure.figsize: 2.5, 2\n"
        "axes.prop_cycle: cycler(color=['ff0000', '00ff00', '0000ff'])\n"
    )
    by_option = plots.curves(grid, style=path)
    assert dict(mpl.rcParams) == before and by_option.get_figwidth() == 2.5
    with mpl.style.context(path):
        by_context = plots.curves(grid)
    for figure in (by_option, by_context):
        label, curves = figure.axes[0].xaxis.label, lines(figure).values()
        assert (label.get_fontfamily(), label.get_fontsize()) == (["serif"], 6)
        assert [to_hex(line.get_color()) for line in curves] == ["#ff0000", "#00ff00", "#0000ff"]
        assert min(line.get_linewidth() for line in curves) == 3


def test_a_title_is_readable_and_takes_labels_in_either_form():
    title = Title("mci, st_path, noisy_lengths")
    assert Labels().text(title) == "MCI, s-t paths, noisy lengths"
    assert Labels({"mci": "A", "s-t paths": "B"}).text(title) == "A, B, noisy lengths"
    assert Labels().text("mci, st_path") == "mci, st_path"


def test_the_note_on_vacuous_bounds_is_outside_the_panel(paths):
    result = combwm.simulate(paths, "combwm_a2", "stochastic", rounds=200, trials=2)
    figure = plots.loglog({"": {"combwm_a2": result}}, width=3.3)
    figure.draw_without_rendering()
    note = figure.legends[0].get_title()
    assert "vacuous" in note.get_text()
    assert not note.get_window_extent().overlaps(figure.axes[0].get_tightbbox())
