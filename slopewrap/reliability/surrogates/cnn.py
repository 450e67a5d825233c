"""A convolutional network from an image of the ground to FS (Li et al. 2022, Section 5.2).

Two convolutions, each of which halves the grid, give local features. A dense layer turns these and the
averaged image itself into the FS of many mechanisms, and the output is their smooth minimum. Limit
equilibrium has that form, so a few hundred runs are enough.

Multiplying c and tan(phi) by k multiplies FS by k, so each run is shown with a new random k every time.
A part of the runs is kept aside, to stop the training and to choose the weights that are kept.
"""

import copy
import math

import numpy as np
import torch
from torch import nn

from slopewrap.core.errors import InputError

Fitted = dict[str, np.ndarray]

_FEWEST_RUNS = 10
_MECHANISMS = 32
_BATCH = 32
_ROUNDS = 24  # each ends with a check on the runs kept aside
_STEPS = 40  # the fewest in a round
_PATIENCE = 8  # rounds with no gain, after which training stops
_RATE = 3e-3


class _Network(nn.Module):
    def __init__(self, channels: int, *grid: int) -> None:
        super().__init__()
        convolution = nn.Conv2d if len(grid) == 2 else nn.Conv3d
        self.local = nn.Sequential(
            convolution(channels, 8, 2, stride=2), nn.SiLU(), convolution(8, 8, 3, 2, padding=1), nn.SiLU()
        )
        self.average = nn.AvgPool2d(2) if len(grid) == 2 else nn.AvgPool3d(2)
        self.padding = [side for count in reversed(grid) for side in (0, count % 2)]
        averaged_pixels = math.prod(math.ceil(count / 2) for count in grid)
        local_pixels = math.prod(math.ceil(count / 4) for count in grid)
        size = channels * averaged_pixels + 8 * local_pixels
        self.dense = nn.Linear(size, _MECHANISMS)

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        """Return each image's standardised FS, the smooth minimum over the mechanisms."""
        # With so few channels, convolutions are quicker if these come last in memory.
        images = nn.functional.pad(images, self.padding).movedim(1, -1).contiguous().movedim(-1, 1)
        features = torch.cat([self.average(images).flatten(1), self.local(images).flatten(1)], dim=1)
        # The divisor makes a step of the optimiser about as large on any grid.
        mechanisms = self.dense(features * (200 / max(features.shape[1], 200)))
        return (math.log(_MECHANISMS) - torch.logsumexp(-2 * mechanisms, dim=1)) / 2


def fit(images: np.ndarray, fs: np.ndarray, strengths: list[int], seed: int) -> Fitted:
    """Train a network on images of shape (runs, channels, *grid), and return its scales and weights.

    `strengths` lists the channels that FS is proportional to. Without any, nothing is augmented.
    """
    if len(fs) < _FEWEST_RUNS or not (np.isfinite(fs).all() and np.isfinite(images).all()):
        raise InputError(f"the network needs at least {_FEWEST_RUNS} runs, all with finite values.")
    mean = images.mean(axis=0, dtype=float)
    # Each pixel has its own scale, so that a strong layer does not drown a weak one.
    spread = np.hypot(images.std(axis=0, dtype=float), 0.1 * mean)
    for channel in spread:
        channel[:] = np.maximum(channel, np.median(channel[channel > 0]) / 2) if channel.any() else np.inf
    fitted = {"mean": mean.astype(np.float32), "gain": (1 / spread).astype(np.float32)}
    fitted["fs"] = np.array([fs.mean(), fs.std()], dtype=float)
    rng = np.random.default_rng(seed)
    with torch.random.fork_rng(devices=[]), torch.enable_grad():
        torch.default_generator.manual_seed(int(rng.integers(2**62)))
        network = _Network(*mean.shape).float()
        weights = _train(network, fitted, images, fs, strengths, rng) if np.ptp(fs) else network.state_dict()
    return fitted | {f"network.{name}": value.numpy() for name, value in weights.items()}


def predict(fitted: Fitted, images: np.ndarray) -> np.ndarray:
    """Return the network's FS for each image, which is at least 0."""
    if images.shape[1:] != fitted["mean"].shape:
        raise ValueError(
            f"the network was fitted to images of {fitted['mean'].shape}, not {images.shape[1:]}"
        )
    with torch.random.fork_rng(devices=[]):
        network = _Network(*images.shape[1:]).float()
    network.load_state_dict({name: torch.tensor(fitted[f"network.{name}"]) for name in network.state_dict()})
    with torch.no_grad():
        parts = [
            _fs(network, fitted, part).numpy() for part in np.array_split(images, 1 + len(images) // 128)
        ]
    return np.maximum(np.concatenate(parts), 0).astype(float)


def _fs(network: _Network, fitted: Fitted, images: np.ndarray) -> torch.Tensor:
    mean, spread = fitted["fs"].tolist()
    return mean + spread * network(torch.from_numpy((images - fitted["mean"]) * fitted["gain"]).float())


def _train(
    network: _Network,
    fitted: Fitted,
    images: np.ndarray,
    fs: np.ndarray,
    strengths: list[int],
    rng: np.random.Generator,
) -> dict[str, torch.Tensor]:
    """The weights that did best on the runs kept aside."""
    held_out, training = np.split(rng.permutation(len(fs)), [max(2, len(fs) // 8)])
    mean, spread = fitted["fs"].tolist()

    def loss(model: _Network, runs: np.ndarray, factors: np.ndarray) -> torch.Tensor:
        shown = images[runs]
        true = torch.tensor(fs[runs] * factors, dtype=torch.float32)
        shown[:, strengths] *= factors.reshape(-1, *[1] * (images.ndim - 1))
        # Errors count relative to FS, which favours the lower tail, but not without limit near FS = 0.
        errors = (_fs(model, fitted, shown) - true) / true.clamp(min=abs(mean) / 2) * (mean / spread)
        return errors.square().mean()

    steps = max(_STEPS, len(fs) // 10)
    optimiser = torch.optim.AdamW(network.parameters(), _RATE, weight_decay=0.1, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, _ROUNDS * steps, pct_start=0.05)
    # A running mean of the weights is free of the noise of the last few batches.
    smooth = copy.deepcopy(network)
    best = network.state_dict()
    least_error = math.inf
    waited = 0
    scatter = min(spread / abs(mean), 0.3) if strengths else 0.0
    for _ in range(_ROUNDS):
        for _ in range(steps):
            optimiser.zero_grad()
            loss(network, rng.choice(training, _BATCH), rng.lognormal(0, scatter, _BATCH)).backward()
            optimiser.step()
            schedule.step()
            for slow, fast in zip(smooth.parameters(), network.parameters(), strict=True):
                slow.data.lerp_(fast.data, 0.03)
        with torch.no_grad():
            error = float(loss(smooth, held_out, np.ones(len(held_out))))
        if error < least_error:
            best = copy.deepcopy(smooth.state_dict())
            least_error = error
            waited = 0
        else:
            waited += 1
        if waited == _PATIENCE:
            break
    return best
