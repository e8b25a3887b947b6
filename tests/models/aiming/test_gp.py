import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from mobirig.models.aiming.gp import exact_posterior, fit_kernels, negative_log_likelihood, sparse_posterior
from mobirig.models.aiming.gp_filters import CENTRES, ekf, ekf_by_the_book, particle_paths, training_points
from support.aiming import trials_of


@pytest.fixture(scope="module")
def data(shooters):
    """Inputs, outputs, their kernels, and states that are not among the inputs."""
    trials = [trial for trial in trials_of(shooters) if trial.trajectory == (45, 25.17)]
    inputs, outputs = training_points(trials, 400)
    return inputs[:380], outputs[:380], fit_kernels(inputs[:380], outputs[:380]), inputs[380:]


def peer(kernel, inputs, column):
    same = ConstantKernel(kernel.signal) * RBF(kernel.lengths) + WhiteKernel(kernel.noise)
    return GaussianProcessRegressor(same, alpha=0, optimizer=None).fit(inputs, column)


def test_the_exact_gp_has_scikit_learns_mean_and_variance(data):
    inputs, outputs, kernels, states = data
    gp = exact_posterior(inputs, outputs, kernels)
    similarity = gp.similarity(states)
    for index, kernel in enumerate(kernels):
        mean, deviation = peer(kernel, inputs, outputs[:, index]).predict(states, return_std=True)
        assert gp.mean(similarity)[:, index] == pytest.approx(mean, abs=1e-6 * outputs[:, index].std())
        assert gp.variance(similarity)[:, index] == pytest.approx(deviation**2, rel=1e-4)


def test_the_likelihood_and_its_gradient_are_scikit_learns(data):
    inputs, outputs, kernels, _ = data
    kernel, column = kernels[3], outputs[:, 3]
    logs = np.log([*kernel.lengths, kernel.signal, kernel.noise])
    value, gradient = negative_log_likelihood(logs, (inputs[:, None] - inputs) ** 2, column)
    fitted = peer(kernel, inputs, column)
    theirs, slope = fitted.log_marginal_likelihood(fitted.kernel_.theta, eval_gradient=True)
    assert -value == pytest.approx(theirs)
    assert -gradient == pytest.approx(slope[[1, 2, 3, 4, 5, 0, 6]], abs=1e-5)


def test_fitting_finds_the_planted_noise_and_the_input_that_matters():
    random = np.random.default_rng(0)
    inputs = random.uniform(-3, 3, (200, 2))
    (kernel,) = fit_kernels(inputs, np.sin(2 * inputs[:, :1]) + random.normal(0, 0.1, (200, 1)))
    assert kernel.noise**0.5 == pytest.approx(0.1, rel=0.15)
    assert kernel.lengths[1] > 20 * kernel.lengths[0]


@pytest.mark.parametrize("is_exact", [True, False])
def test_the_jacobian_matches_finite_differences(data, is_exact):
    *training, states = data
    gp = exact_posterior(*training) if is_exact else sparse_posterior(*training, CENTRES)
    jacobian = gp.jacobian(states, gp.similarity(states))
    for index, step in enumerate(np.diag(1e-3 * gp.lengths.min(axis=0))):
        above, below = (gp.mean(gp.similarity(states + sign * step)) for sign in (1, -1))
        slopes = (above - below) / (2 * step[index])
        assert jacobian[..., index] == pytest.approx(slopes, abs=1e-3 * np.abs(slopes).max())


def test_the_fast_filter_follows_the_published_recursion_on_the_exact_gp(data):
    *training, states = data
    exact = exact_posterior(*training)
    means, covariances = ekf_by_the_book(exact, states, 30)
    for found, wanted in zip(ekf(exact, states, 30), (means, covariances), strict=True):
        assert found == pytest.approx(wanted, rel=1e-5, abs=1e-9)
    fast_means, fast_covariances = ekf(sparse_posterior(*training, CENTRES), states, 30)
    spread, fast_spread = (np.sqrt(np.einsum("nii->ni", c[:, -1])) for c in (covariances, fast_covariances))
    assert np.median(np.abs(fast_means - means)[:, -1] / spread) < 0.05
    assert np.median(fast_spread / spread) == pytest.approx(1, abs=0.05)


def test_particles_spread_as_the_ekf_says_while_the_dynamics_are_nearly_linear(data):
    *training, states = data
    gp, start = sparse_posterior(*training, CENTRES), states[states[:, 3].argsort()[len(states) // 2]]
    particles = particle_paths(gp, start, 3)[-1]
    means, covariances = ekf(gp, start[None], 3)
    spread = np.sqrt(np.diag(covariances[0, -1]))
    assert particles.std(axis=0) == pytest.approx(spread, rel=0.25)
    assert (np.abs(particles.mean(axis=0) - means[0, -1]) < 0.3 * spread).all()
