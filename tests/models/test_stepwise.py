import numpy as np
import pytest
import statsmodels.api as sm

from mobirig.models.stepwise import stepwise_weights


def by_the_textbook(features, response, most):
    def p_values(columns):
        return sm.OLS(response, sm.add_constant(features[:, columns])).fit().pvalues[1:]

    chosen, removals = [], 0
    while True:
        if chosen and (p := p_values(chosen)).max() > 0.15:
            del chosen[p.argmax()]
            removals += 1
            continue
        others = {one: p_values([*chosen, one])[-1] for one in range(features.shape[1]) if one not in chosen}
        if len(chosen) == most or min(others.values()) >= 0.10:
            return sorted(chosen), removals
        chosen.append(min(others, key=others.get))


@pytest.mark.parametrize("most", [2, 60])
def test_it_chooses_and_weighs_as_repeated_regressions_do(most):
    random = np.random.default_rng(2)
    features = random.normal(size=(200, 14)) * random.uniform(0.1, 50, 14)
    signal = features[:, 1] / features[:, 1].std() + features[:, 2] / features[:, 2].std()
    features[:, 0] = signal + random.normal(0, 0.6, 200)  # the best alone, and of no use beside those two
    response = signal + random.normal(0, 0.7, 200)
    expected, removals = by_the_textbook(features, response, most)
    weights = stepwise_weights(features, response, most)
    assert np.flatnonzero(weights).tolist() == expected and removals == (most > 2)
    assert weights[expected] == pytest.approx(
        sm.OLS(response, sm.add_constant(features[:, expected])).fit().params[1:]
    )
