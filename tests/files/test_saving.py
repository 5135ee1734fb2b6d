"""Saved sets and learners."""

import hashlib
import io
import json
import os
import pickle
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from oracles import damaged, family
from playing import NAMES, continued, fitting, make

import combwm
from combwm.beliefs.context import MISSING
from combwm.beliefs.filters import FIRST_EFFECT, OFFSET, PERSISTENT
from combwm.beliefs.models import MODELS
from combwm.beliefs.moving import component_moments, joint_covariance
from combwm.files import archive
from combwm.results.report import Report

FIXTURES = Path(__file__).parent.parent / "fixtures" / "v1"
#: KalmanTS may be tuned again, so its files must give back their state, and not their play.
V4_KALMAN_TS = FIXTURES.parent / "v4/kalman_ts.learner"


@pytest.mark.long
def test_every_learner_continues_bit_for_bit_in_another_process(paths, tmp_path):
    expected = []
    for name in NAMES:
        learner = make(name, fitting(name, paths))
        continued(learner)
        learner.select()
        learner.save(tmp_path / name)
        expected.append(continued(learner))
    code = "import sys, json, combwm, playing as t\n"
    code += "print(json.dumps([t.continued(combwm.load(path)) for path in sys.argv[1:]]))"
    words = [sys.executable, "-c", code, *(tmp_path / name for name in NAMES)]
    assert json.loads(subprocess.check_output(words, cwd=FIXTURES.parent.parent)) == expected


def test_version_1_set(five):
    loaded = combwm.load(FIXTURES / "five_edges.set")
    assert (loaded.arms, family(loaded)) == (five.arms, family(five))


@pytest.mark.parametrize(
    "path",
    sorted(FIXTURES.parent.glob("v1*/*.learner"))
    + sorted(set(FIXTURES.parent.glob("v[24]/*.learner")) - {V4_KALMAN_TS}),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_released_learners(path):
    played, marginals = continued(combwm.load(path))
    then = json.loads((path.parent / "continuations.json").read_text())[path.stem]
    assert played == then[0]
    assert marginals == pytest.approx(then[1], abs=1e-6)


def assert_roughly_predicts(found, mean, deviation):
    """A sanity check that leaves room to tune the model and its intervals."""
    if deviation is None:
        assert found[1] == np.inf
    else:
        assert abs(found[0] - mean) < 2 * deviation and deviation / 5 < found[1] < 5 * deviation


def assert_holds_version_2_posterior(learner, raw, then):
    """Every filter has the means and covariances that were behind the old predictions."""
    state, now, filters = learner._belief.state, raw["knowledge"]["now"][0], raw["filters"]
    leader, sign = int(now["leader"]), -1 if learner.maximize else 1
    # Version 2 reported its filter's standard deviation times this factor.
    widening = 1.2 if "parts" in filters else 1.0 if learner.prior is None else 1.1
    assert state.scale[0].unit == now["unit"]
    assert state.progress[0].observations == now["answers"]
    assert state.progress[0].change_points == now["jumps"]
    assert (state.noises["variance"] == raw["knowledge"]["fits"][1, leader]).all()
    assert (state.noises["effective_count"] == raw["knowledge"]["fits"][2, leader]).all()
    assert (state.outlier_model.suspects["plays"] == raw["spike_arms"][0]).all()
    assert (state.outlier_model.suspects["outliers"] == raw["spike_arms"][1]).all()
    assert (state.outlier_model.suspects["mean_excess"] == raw["spike_arms"][7]).all()
    for model in range(state.status[0].first_model, len(MODELS)):
        means, variances = component_moments(state.filters, model, PERSISTENT)
        offset, joint = state.filters.means[model, OFFSET], joint_covariance(state.filters, model)
        for arms, (mean, deviation) in zip(then["actions"], then["predicted"], strict=True):
            if raw["spike_arms"][7, arms].any():  # That prediction included a flaky arm's outliers.
                continue
            if "parts" in filters:
                variance = variances[arms].sum() + joint[OFFSET, OFFSET]
            else:
                states = [OFFSET, *(FIRST_EFFECT + np.array(arms))]
                variance = joint[np.ix_(states, states)].sum()
            assert sign * now["unit"] * (means[arms].sum() + offset) == pytest.approx(mean)
            assert widening * now["unit"] * variance**0.5 == pytest.approx(deviation)


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.parent.glob("v2_kalman/*.learner")), ids=lambda path: path.stem
)
def test_a_version_2_kalman_ts_knows_what_it_knew(path, tmp_path):
    then = json.loads((path.parent / "predictions.json").read_text())[path.stem]
    learner, raw = combwm.load(path), archive.read(path, dict)["state"]
    state, count = learner._belief.state, int(raw["knowledge"]["now"][0]["answers"])
    assert state.status[0].rounds == count
    if path.stem in ("new", "first_answers"):  # Version 2 held these costs without using them.
        costs = raw["knowledge"]["first_costs"][:count]
        assert state.log.entries["cost"][:count].tolist() == costs.tolist()
        arms = np.nonzero(raw["knowledge"]["first_actions"][:count])[1]
        assert state.log.arms[: state.log.extent[0].items].tolist() == arms.tolist()
    else:
        assert_holds_version_2_posterior(learner, raw, then)
        assert np.flatnonzero(learner.best()[0]).tolist() == then["actions"][0]
        for arms, predicted in zip(then["actions"], then["predicted"], strict=True):
            action = np.isin(np.arange(learner.decision_set.n_arms), arms)
            assert_roughly_predicts(learner.predict(action), *predicted)
    learner.save(tmp_path / "again")
    assert continued(combwm.load(tmp_path / "again"))[0] == continued(learner)[0]


def opened(path):
    return pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else combwm.load(path)


@pytest.mark.parametrize(
    "path",
    [*sorted(FIXTURES.parent.glob("v4/*.set")), FIXTURES.parent / "v4/integer_program.pickle"],
    ids=lambda path: path.name,
)
def test_version_4_sets_have_the_same_cheapest_actions(path):
    then, loaded = json.loads((path.parent / "cheapest.json").read_text()), opened(path)
    rows = np.random.default_rng(1).random((5, loaded.n_arms))
    assert [np.flatnonzero(loaded.argmin(row)).tolist() for row in rows] == then[path.stem]


def test_a_version_4_learner_on_a_users_solver():
    folder, pairs = FIXTURES.parent / "v4", combwm.from_solver(lambda x: x.argsort()[:2], 6)
    learner = combwm.load(folder / "own_solver.saved", decision_set=pairs)
    assert continued(learner)[0] == json.loads((folder / "own_solver.json").read_text())


# These tables repeat what the migrations and `storing` say, so that a mistake there shows here.
#: Where a belief's state keeps each part of a file of version 3 or 4, if not under the same name.
PARTS = {
    "course": "progress",
    "blocks": "groups",
    "guides": "filters.priors",
    **{name: f"filters.{name}" for name in ("priors", "scales", "means", "covariances", "gains")},
    **{name: f"filters.{name}" for name in ("weights", "local_means", "local_covariances")},
    "filters": "filters.each",
    "factors": "factors.each",
    "factor_matrices": "factors.matrices",
    "factor_slots": "factors.loadings",
    "tally": "outlier_model.summary",
    "suspects": "outlier_model.suspects",
    "log": "log.extent",
    **{f"log_{name}": f"log.{name}" for name in ("entries", "features", "arms", "losses")},
}
#: The same for the fields of each part. None marks a field of version 3 that has no equal today.
FIELDS = {
    "status": {
        **{"guided": "has_prior", "guide_unit": "prior_unit", "absolute": "plain_sums"},
        **{"mature": "warmed_up", "warm": "warmed_up", "unanswered": "outstanding"},
        **{"crowded": "overlapping", "next_review": "next_replay"},
    },
    "scale": {
        **{"rest": "intercept", "grounded": "zero_offset", "guide": "prior_sum"},
        **{"extent": "squared_scales", "spread": "change_variance", "usual": "tolerance"},
    },
    "course": {
        **{"answers": "observations", "spikes": "outliers", "jumps": "change_points"},
        **{"rose": "rise_round", "retried": "retry_round"},
        **dict.fromkeys(("gap", "upheaval", "calm_since", "credit", "looked")),
        **dict.fromkeys(("timed", "first_time", "clock")),
    },
    "fits": {
        **{"score": "log_likelihood", "stir": "process_noise", "error": "innovation"},
        **{"noise": "noise_variance", "variance": "innovation_variance"},
    },
    "noises": {"evidence": "effective_count"},
    "arms": {
        **{"former": "former_loss", "evidence": "effective_count"},
        **dict.fromkeys(("played", "looked", "price", "noise")),
    },
    "features": {"block": "group", "measured": "numeric"},
    "blocks": {"wanted": None},
    "filters": {
        **{"waiting": "pending_updates", "faded": "decay", "unfaded": "pending_rounds"},
        "news": "accumulated_change",
    },
    "factors": {"news": "accumulated_change"},
    "tally": {
        **{"answers": "observations", "spikes": "outliers", "open_spikes": "open_outliers"},
        **{"slips": "unsized", "chance": "probability", "alike": "common_probability"},
        "lowest": None,
    },
    "suspects": {
        **{"spikes": "outliers", "open_spikes": "open_outliers"},
        **{"chance": "probability", "charge": "mean_excess"},
    },
}


class Raw:
    """Stands in for a pickled object, and keeps its state as it was written."""

    def __setstate__(self, state):
        self.state = state


class RawUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        raw = name in ("Belief", "HeldBelief", "KalmanTS", "Guarded")
        return Raw if raw else super().find_class(module, name)


def raw_belief(path):
    """The arrays, the options and the generator of a fixture's belief, with no migration."""
    if path.suffix == ".pickle":
        state = RawUnpickler(io.BytesIO(path.read_bytes())).load().state
        state = state["learner"].state if "learner" in state else state
        belief = state["_belief"].state if "_belief" in state else state
        return belief["knowledge"], belief, state["rng"]
    record = archive.read(path, dict)
    state = record["state"].get("inner", record["state"])
    if record["kind"] == "belief":
        return state["knowledge"], state, state["rng"]
    options = record["options"].get("learner", record)["options"]
    return state["belief"], options, state["rng"]


def assert_holds_arrays(state, arrays):
    """Every array and field of the file is in the state, bit for bit, under today's name."""
    for part, saved in arrays.items():
        held = attrgetter(PARTS.get(part, part))(state)
        if part.startswith("log_"):  # A file has only the rows that are in use.
            used = "items" if part in ("log_arms", "log_losses") else "rounds"
            held = held[: arrays["log"][used][0]]
        if part == "log_features":  # Version 4 logged a missing value as 0, or as equal shares.
            groups = arrays["features"]["block"]
            neutral = (saved == 0) | (saved == 1 / np.bincount(groups)[groups])
            held = np.where((held == MISSING) & neutral, saved, held)
        if not isinstance(saved, dict):
            np.testing.assert_array_equal(held, saved, part, strict=True)
            continue
        for field, column in saved.items():
            if today := FIELDS.get(part, {}).get(field, field):
                np.testing.assert_array_equal(held[today], column, f"{part}.{field}", strict=True)
    if "clock" not in arrays:  # Version 3 had a simpler clock, and the log of an arm's noise.
        course, arms, clock = arrays["course"], arrays["arms"], state.clock[0]
        assert (clock.rounds, clock.now) == (course["timed"][0], course["clock"][0])
        elapsed = course["clock"][0] - course["first_time"][0]
        assert clock.pace * max(clock.rounds - 1, 1) == pytest.approx(elapsed)
        assert state.arms["squares"] == pytest.approx(np.exp(arms["noise"]) * arms["evidence"])
    numeric = arrays["features"]["measured"]  # Version 5 added the moments for missing values.
    assert (state.features["average"] == arrays["features"]["centre"])[numeric].all()
    assert (state.features["variance"] == arrays["features"]["deviation"] ** 2)[numeric].all()


RELEASED_BELIEFS = [
    path
    for folder in ("v3", "v4_beliefs")
    for path in sorted(FIXTURES.parent.glob(f"{folder}/*.[blp]*"))
]
each_released_belief = pytest.mark.parametrize(
    "path", [*RELEASED_BELIEFS, V4_KALMAN_TS], ids=lambda path: f"{path.parent.name}-{path.name}"
)


@each_released_belief
def test_a_released_belief_knows_what_it_knew(path, tmp_path):
    (arrays, options, rng), loaded = raw_belief(path), opened(path)
    loaded.save(tmp_path / "again")
    for one in (loaded, combwm.load(tmp_path / "again")):
        owner = one.learner if isinstance(one, combwm.Guarded) else one
        belief = owner if isinstance(owner, combwm.Belief) else owner._belief
        assert_holds_arrays(belief._state, arrays)
        assert owner.rng.bit_generator.state == rng.bit_generator.state
        assert belief.maximize == options["maximize"]
        assert belief._context.declared == options["context"]
        assert belief._context.unknown == options.get("unknown", "refuse")
        assert belief.arms == options.get("labels", belief.arms)


@each_released_belief
def test_a_released_belief_goes_on_working(path):
    then, one = {"context": None, "actions": [], "predicted": []}, opened(path)
    if path != V4_KALMAN_TS:
        then = json.loads((path.parent / "predictions.json").read_text())[path.stem]
    given = {"context": then["context"]} if then["context"] else {}
    reader = one.learner if isinstance(one, combwm.Guarded) else one
    for arms, predicted in zip(then["actions"], then["predicted"], strict=True):
        assert_roughly_predicts(reader.predict(set(arms), **given), *predicted)
    for turn in range(40):
        if isinstance(one, combwm.Belief):
            one.observe(one.draw(**given) < 10, 20.0 + turn % 3, **given)
        else:
            one.update(one.select(**given), 0.5 + turn % 3 / 10, **given)
    assert np.isfinite(reader.estimates(**given)).all()


@pytest.mark.parametrize("version", ["v1", "v2", "v3_results"])
def test_released_results(version):
    report = Report(FIXTURES.parent / version / "sweep")
    stored = json.loads((FIXTURES.parent / version / "sweep/0/summary.json").read_text())
    assert [problem for problem in report.problems if "skipped: CombEXP" not in problem] == []
    assert report.results[0].final.tolist() == stored["final_regret"]
    assert report.results[0].verdict.value == pytest.approx(stored["bound"]["value"])


def test_truncated_altered_and_newer_files(tmp_path):
    data, path = (FIXTURES / "ada_combwm.learner").read_bytes(), tmp_path / "file"
    cases = [(data[:size], "truncated") for size in range(0, len(data), 37)]
    cases += [
        (data[:n] + bytes([data[n] ^ 1]) + data[n + 1 :], "altered")
        for n in range(12, len(data), 29)
    ]
    cases += [
        (data[:8] + bytes([archive.VERSION + 1]) + data[9:], "Upgrade combwm"),
        (b"\x80\x04pickle", "not a combwm"),
    ]
    for contents, message in cases:
        path.write_bytes(contents)
        with pytest.raises(combwm.CombWMError, match=message):
            combwm.load(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", ["combwm_a2", "ada_combwm", "lin_ts", "hedge", "cucb", "combexp", "kalman_ts", "exp2"]
)
@pytest.mark.long
def test_damage_under_a_valid_checksum_never_reaches_a_kernel(tmp_path, name):
    if not (path := FIXTURES / f"{name}.learner").exists():
        continued(learner := make(name, combwm.m_sets(3, 1)))
        learner.save(path := tmp_path / "learner")
    data, rng, refused = path.read_bytes()[:-32], np.random.default_rng(0), 0
    for attempt in range(300):
        altered = bytearray(data)
        altered[rng.integers(20, len(data))] = rng.choice([0, 1, 7, 49, 57, 255])
        altered = damaged(data, rng) if attempt % 3 == 0 else bytes(altered)
        (tmp_path / "file").write_bytes(altered + hashlib.sha256(altered).digest())
        try:
            learner = combwm.load(tmp_path / "file")
        except combwm.CombWMError:
            refused += 1
        else:
            assert learner.select() in learner.decision_set
    assert refused > (50 if name == "kalman_ts" else 100)  # Its file is nearly all plain floats.


def test_a_failed_save_keeps_the_old_file(five, small_grid, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    five.save(tmp_path / "set")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(combwm.CombWMError, match="No space left"):
        small_grid.save(tmp_path / "set")
    assert combwm.load(tmp_path / "set").count == 4
    assert [path.name for path in tmp_path.iterdir()] == ["set"]
