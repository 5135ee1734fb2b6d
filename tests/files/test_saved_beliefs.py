"""A belief or a KalmanTS that a release saved comes back with the state that it had."""

import io
import json
import pickle
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from playing import V4_KALMAN_TS, continued, opened

import combwm
from combwm.beliefs.context import MISSING
from combwm.beliefs.filters import FIRST_EFFECT, OFFSET, PERSISTENT
from combwm.beliefs.models import MODELS
from combwm.beliefs.moving import component_moments, joint_covariance
from combwm.files import archive

FIXTURES = Path(__file__).parent.parent / "fixtures" / "v1"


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
