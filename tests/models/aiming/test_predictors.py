from dataclasses import replace

import numpy as np
import pytest
import torch
from filterpy.kalman import KalmanFilter
from scipy import stats

from mobirig.models.aiming import lstm_training
from mobirig.models.aiming.forecast import CUBE_M, Forecast
from mobirig.models.aiming.lstm import Lstm
from mobirig.models.aiming.model import PREDICTORS, AimModel
from mobirig.models.aiming.network import MEMBERS, Committee
from mobirig.models.aiming.reading import OUTPUTS, Reading, near
from mobirig.models.aiming.trials import HISTORY, HORIZON, AimTrial, examples
from support.aiming import BUNDLED, trials_of

AHEAD_S = np.array([0.1, 0.25, 0.5])


@pytest.fixture(scope="module")
def trials(shooters):
    return [trial for trial in trials_of(shooters) if trial.shot and trial.end_s > 1.1]


@pytest.fixture(scope="module")
def aim():
    return AimModel.from_bytes(BUNDLED.read_bytes(), "")


@pytest.mark.parametrize("name", PREDICTORS)
def test_a_forecast_is_a_distribution_that_later_samples_do_not_change(trials, name):
    trial, *others = [trial for trial in trials if trial.trajectory == trials[0].trajectory]
    model = AimModel({"model": name}, PREDICTORS[name].fit(others[:5]))
    # At an uneven 90 Hz, every sample that a predictor sees is interpolated.
    time = np.arange(-0.6, 1.1, 1 / 90) + np.random.default_rng(0).uniform(0, 0.004, 153)
    trial = replace(trial, time=time, states=trial.truth(np.zeros(1), time)[0])
    origin = trial.newest_at(np.array([0.7]))

    def forecast(changed_from):
        changed = replace(trial, states=trial.states + 3.0 * (time >= changed_from)[:, None])
        return model.predictor.forecast(changed.query(origin, AHEAD_S), at_shot=True)

    original, later, now = forecast(np.inf), forecast(origin[0] + 1e-9), forecast(origin[0])
    assert np.array_equal(original.mean, later.mean) and np.array_equal(original.scale, later.scale)
    assert not np.allclose(original.mean, now.mean)
    assert original.mean.shape == (1, 3, 5) and (np.linalg.eigvalsh(original.scale[..., 3:, 3:]) > 0).all()


def test_kalman_is_filterpys_constant_velocity_filter(trials):
    query = trials[0].query(np.array([0.8]), np.array([0.5]))
    noise = 1e-7 * np.array([0.3048] * 3 + [np.degrees(1)] * 2) ** 2
    peer = KalmanFilter(10, 5)
    peer.x[:5, 0], peer.H = query.gun[0, 0], np.eye(5, 10)
    peer.F = np.kron([[1, 1], [0, 1]], np.eye(5))
    peer.Q, peer.R = np.diag(np.tile(noise, 2)), np.diag(noise)
    for state in [*query.gun[0], *[None] * 30]:
        peer.predict()
        peer.update(state)
    kalman = PREDICTORS["kalman"]
    forecast = kalman(kalman.fit(trials)).forecast(query, at_shot=False)
    assert forecast.mean[0, 0] == pytest.approx(peer.x[:5, 0])
    assert forecast.scale[0, 0] == pytest.approx(peer.P[:5, :5])


def test_the_lstm_in_numpy_is_the_lstm_in_torch():
    network, inputs = lstm_training.build(13), torch.randn(4, HISTORY, 13)
    ours = Lstm({name: values.numpy() for name, values in network.state_dict().items()})
    for found, wanted in zip(
        ours.moves(inputs.numpy(), HORIZON), lstm_training.moves(network, inputs), strict=True
    ):
        assert found == pytest.approx(wanted.detach().numpy(), rel=1e-4, abs=1e-4)


def test_the_gradient_that_trains_aim_matches_finite_differences(trials):
    random = np.random.default_rng(0)
    query, truth, _ = examples(trials, 200, np.array([0.1]), random)
    known = np.isfinite(truth[:, 0, 0])
    reading = Reading.of(query[known], False)
    aims, inputs = near(reading.anchor, truth[known, 0]), reading.features / 5
    committee = Committee.untrained("", inputs, [6, OUTPUTS])
    committee.parameters = [random.normal(0, 0.3, values.shape) for values in committee.parameters]
    rows, losses = random.integers(len(aims), size=(MEMBERS, 50)), []

    def loss(outputs, rows):
        found = reading.surprise(outputs, rows, aims)
        losses.append(found[0].mean(axis=1).sum())
        return found

    for values, gradient in zip(committee.parameters, committee.gradients(inputs, rows, loss), strict=True):
        step = random.normal(0, 1e-6, values.shape)
        for multiple in (1, -2, 1):
            values += multiple * step
            committee.gradients(inputs, rows, loss)
        assert (losses[-3] - losses[-2]) / 2 == pytest.approx(np.sum(gradient * step), rel=1e-4)


@pytest.mark.parametrize("dof", [5.0, np.inf])
def test_the_90_percent_region_holds_90_percent_of_scipys_draws(dof):
    scale = np.eye(5)
    scale[3:, 3:] = [[2.0, 0.9], [0.9, 0.6]]
    draws = stats.multivariate_t(shape=scale, df=dof, seed=0).rvs(20_000)
    forecast = Forecast(np.zeros((1, 1, 5)), scale[None, None], dof)
    assert forecast.covers(draws[:, None]).mean() == pytest.approx(0.9, abs=0.006)


@pytest.mark.parametrize(("deviation_deg", "off_deg"), [(0.5, 0.0), (1.0, 0.0), (0.6, 0.8), (2.5, 1.0)])
def test_q_is_the_normal_probability_of_the_cube(deviation_deg, off_deg):
    scale = np.diag([0, 0, 0, deviation_deg**2, deviation_deg**2])[None, None]
    forecast = Forecast(np.array([[[0, 0, 0, off_deg, 0]]]), scale)
    half_deg = np.degrees(CUBE_M / 2 / 40)
    across, up = (
        np.diff(stats.norm(off, deviation_deg).cdf([-half_deg, half_deg]))[0] for off in (off_deg, 0)
    )
    assert forecast.q(np.zeros((1, 1, 5)), np.array([[[0, 40.0, 0]]])).item() == pytest.approx(
        across * up, abs=0.02
    )


def test_aim_learns_a_persons_bias_from_their_earlier_shots(trials, aim):
    high = [replace(trial, states=trial.states + np.array([0, 0, 0, 0, 0.5])) for trial in trials]

    def mean_rise(model):
        origins = [trial.newest_at(np.array([trial.end_s - 1.0])) for trial in high[-15:]]
        return np.mean(
            [
                trial.states[-1, 4]
                - model.predictor.forecast(trial.query(at, trial.end_s - at), True).mean[0, 0, 4]
                for trial, at in zip(high[-15:], origins, strict=True)
            ]
        )

    wiser = aim
    for trial in high[:-15]:
        wiser = wiser.after(trial)
    assert mean_rise(aim) > 0.3 and abs(mean_rise(wiser)) < 0.15


def test_aim_forecasts_alike_whichever_way_the_room_faces(aim):
    def forecast(turn_deg):
        time = np.arange(60) / 60
        states = np.column_stack([np.zeros((60, 3)), turn_deg - 10 + 8 * time, np.zeros(60)])
        target = [0, 30 * np.sin(np.radians(turn_deg)), 30 * np.cos(np.radians(turn_deg)), 0]
        trial = AimTrial(time, states, np.array([target]))
        mean = aim.predictor.forecast(trial.query(time[-1:], AHEAD_S), True).mean[0, :, 3:]
        return (mean - [turn_deg, 0] + 180) % 360 - 180

    assert forecast(181) == pytest.approx(forecast(0), abs=1e-4)
