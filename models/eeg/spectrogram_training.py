"""Back-propagation for `spectrogram-net`, as published. It needs torch."""

import itertools

import numpy as np
import torch

from mobirig.models.eeg.estimator import TINY, Arrays
from mobirig.models.signals import Array

_HIDDEN = (10, 5)
_RATE, _MOMENTUM, _ENOUGH_ERROR = 0.007, 0.3, 0.015
_BATCH, _MOST_UPDATES = 8, 10_000


def train(inputs: Array, targets: Array) -> Arrays:
    """Until the mean squared error is small enough, or for a bounded time."""
    # Centred inputs learn many times faster. The first layer takes the change up again afterwards.
    centre = inputs.mean(axis=0)
    scale = 1 / max(float(np.linalg.norm(inputs - centre, axis=1).mean()), TINY)
    scale *= min(4.0, inputs.shape[1] ** 0.5)
    given, wanted = (torch.tensor(one, dtype=torch.float32) for one in ((inputs - centre) * scale, targets))
    chances = (wanted > 0).float() @ (1 / (wanted > 0).sum(0))  # each class is drawn equally often
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        sizes = itertools.pairwise([inputs.shape[1], *_HIDDEN, targets.shape[1]])
        layers = [torch.nn.Linear(*size) for size in sizes]
        network = torch.nn.Sequential(*(part for layer in layers for part in (layer, torch.nn.Tanh())))
        optimiser = torch.optim.SGD(network.parameters(), _RATE, _MOMENTUM)
        batches = torch.multinomial(chances, _MOST_UPDATES * _BATCH, replacement=True).view(-1, _BATCH)
        for number, rows in enumerate(batches):
            optimiser.zero_grad()
            (((network(given[rows]) - wanted[rows]) ** 2).sum() / 2).backward()  # the rate is for each case
            optimiser.step()
            if number % 100 == 0 and ((network(given) - wanted) ** 2).mean() <= _ENOUGH_ERROR:
                break
    arrays = {}
    for number, layer in enumerate(layers):
        arrays[f"weights{number}"] = layer.weight.detach().numpy().T.astype(float)
        arrays[f"biases{number}"] = layer.bias.detach().numpy().astype(float)
    arrays["weights0"] *= scale
    arrays["biases0"] -= centre @ arrays["weights0"]
    return arrays
