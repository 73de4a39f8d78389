"""Fits the perceptrons of `monitor.learning.network`."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch

from monitor.learning.network import Network
from monitor.signal.arrays import Floats32

_BATCH = 512
_PEAK_RATE = 4e-3
_WARM_UP_STEPS = 200


@contextmanager
def reproducibly() -> Iterator[None]:
    """One thread, as the order of a sum depends on their number."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def fit_network(
    features: Floats32,
    targets: Floats32,
    hidden: tuple[int, int],
    steps: int,
    seed: int,
    decay: float,
) -> Network:
    """Minimise cross-entropy with AdamW. Targets lie from 0 to 1, and are NaN where unknown."""
    rng = np.random.default_rng(seed)
    sample = features[:: 1 + len(features) // 100_000]
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + np.float32(1e-3)
    layers = [
        torch.tensor(rng.normal(0, inputs**-0.5, (inputs + 1, units)), dtype=torch.float32)
        for inputs, units in itertools.pairwise((features.shape[1], *hidden, targets.shape[1]))
    ]
    # Views, so that fitting them fits `layers`.
    weights = [layer[:-1].requires_grad_() for layer in layers]
    biases = [layer[-1].requires_grad_() for layer in layers]
    optimizer = torch.optim.AdamW(
        weights + biases, betas=(0.9, 0.99), weight_decay=decay, fused=True
    )
    with reproducibly():
        for step in range(steps):
            rows = rng.integers(len(features), size=_BATCH)
            values = torch.from_numpy(((features[rows] - mean) / spread).astype(np.float32))
            for weight, bias in zip(weights[:-1], biases[:-1], strict=True):
                values = torch.addmm(bias, values, weight).relu_()
            odds = torch.addmm(biases[-1], values, weights[-1])
            truth = torch.from_numpy(targets[rows]).float()
            loss = torch.nn.functional.binary_cross_entropy_with_logits(
                odds, truth.nan_to_num(), truth.isfinite() / _BATCH, reduction="sum"
            )
            rate = _PEAK_RATE * min((step + 1) / _WARM_UP_STEPS, 1 - step / steps)
            optimizer.param_groups[0]["lr"] = rate
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
    first, second, last = (layer.detach().numpy() for layer in layers)
    first[:-1] /= spread[:, None]
    first[-1] -= (mean[:, None] * first[:-1]).sum(axis=0)
    return Network(first, second, last)
