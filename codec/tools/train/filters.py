"""Training the loop filters, with PyTorch. A filter that exists already is trained further."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch

from atomvc.bitstream.formats import newest_format
from atomvc.core.loop_filter.features import OUTPUTS, correction_unit, features_of
from atomvc.core.loop_filter.network import ACTIVATION_BITS, MAX_WEIGHT, WEIGHT_BITS
from atomvc.core.picture import inside
from atomvc.core.tables import Table
from atomvc.encoder.frame import Attempt
from atomvc.jit import Array
from atomvc.tools.train.training_set import Recipe, TrainingSet


class Design(NamedTuple):
    channels: int
    layers: int
    steps: int
    recipes: Sequence[Recipe]


FEATURES = newest_format().filter_inputs
DESIGNS = {
    "full_filter": Design(
        32,
        7,
        25_000,
        (
            Recipe(140, 17, "medium", {"plan.light_layers": 0, "residual.patches": 6}),
            Recipe(100, 13, "medium", {"low_delay": True}),
        ),
    ),
    "light_filter": Design(
        16,
        4,
        20_000,
        (
            Recipe(100, 17, "fast", {}),
            Recipe(100, 13, "fast", {"low_delay": True}),
            Recipe(100, 17, "medium", {}),
        ),
    ),
    "key_filter": Design(32, 7, 18_000, (Recipe(1400, 1, "fast", {}, qps=(16, 46)),)),
}

_PATCH, _BATCH = 28, 10  # chroma samples on a patch's side, and patches in a step
_LEARNING_RATE, _MOMENTUM = 0.012, 0.93
# The planes are weighed as in (6Y + U + V) / 8.
_PLANE_WEIGHTS = np.array([6 / 4] * 4 + [1, 1], np.float32) / 8

_log = logging.getLogger("atomvc")


class Example(NamedTuple):
    features: Array
    lacking: Array  # the output that would restore the source
    # Each output is weighed so that the loss is the share of the error that is left.
    weights: Array
    importance: float


def example_of(attempt: Attempt) -> Example:
    frame = attempt.frame
    lacking = (attempt.target.source - frame.unfiltered) / np.float32(
        correction_unit(frame.context.effective_qp)
    )
    luma = inside(lacking, 0)
    planes = [luma[y::2, x::2] for y in (0, 1) for x in (0, 1)] + [
        inside(lacking, 1),
        inside(lacking, 2),
    ]
    errors = np.array([np.square(inside(lacking, plane)).mean() for plane in (0, 0, 0, 0, 1, 2)])
    weights = _PLANE_WEIGHTS / (np.maximum(errors, errors[0] / 4) + 0.05)
    importance = float(attempt.planned.importance.mean()) ** 0.7
    features = features_of(frame.filter_inputs, FEATURES)[1:-1, 1:-1]
    return Example(features, np.stack(planes, axis=2).astype(np.float16), weights, importance)


def _identity(weights: Any) -> Any:
    return torch.nn.init.dirac_(torch.zeros_like(weights))


def _initial(design: Design, table: Table) -> list[tuple[Any, Any]]:
    """Weights and biases by layer. A middle layer starts by passing on its input."""
    widths = [FEATURES, *[design.channels] * (design.layers - 1), OUTPUTS]
    layers = []
    for index in range(design.layers):
        weights = torch.randn(widths[index + 1], widths[index], 3, 3) / (9 * widths[index]) ** 0.5
        biases = torch.zeros(widths[index + 1])
        if table:
            weights = torch.tensor(table[f"weights.{index}"]).permute(0, 3, 1, 2) / (
                1 << WEIGHT_BITS
            )
            biases = torch.tensor(table[f"biases.{index}"]) / (1 << WEIGHT_BITS + ACTIVATION_BITS)
        elif index:
            weights = (
                0.3 * weights + _identity(weights) if index < design.layers - 1 else 0 * weights
            )
        weights = weights.contiguous(memory_format=torch.channels_last)
        layers.append((weights.requires_grad_(), biases.requires_grad_()))
    return layers


def _loss(
    layers: list[tuple[Any, Any]], batch: Sequence[Example], random: np.random.Generator
) -> tuple[Any, Any]:
    """The weighted error with the filter, and without."""
    corners = random.integers(
        np.array(batch[0].features.shape[:2]) + 1 - _PATCH, size=(len(batch), 2)
    )

    def patches(arrays: list[Array]) -> Any:
        cut = [
            array[y : y + _PATCH, x : x + _PATCH]
            for array, (y, x) in zip(arrays, corners, strict=True)
        ]
        return torch.from_numpy(np.stack(cut)).float().permute(0, 3, 1, 2)

    values = patches([example.features for example in batch]) / (1 << ACTIVATION_BITS)
    lacking = patches([example.lacking for example in batch])
    for index, layer in enumerate(layers):
        values = torch.nn.functional.conv2d(values.relu_() if index else values, *layer, padding=1)
    weights = torch.from_numpy(np.stack([example.weights for example in batch]))[:, :, None, None]
    return (weights * (values - lacking) ** 2).mean(), (weights * lacking**2).mean()


def _orthogonalised(update: Any) -> Any:
    """Nearly the closest matrix with unit singular values, by Newton-Schulz steps (Muon's)."""
    matrix = update.reshape(len(update), -1)
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.reshape(update.shape)


def fit_filter(
    design: Design,
    table: Table,
    examples: Sequence[Example],
    steps: int,
    random: np.random.Generator,
) -> Table:
    torch.manual_seed(int(random.integers(1 << 31)))
    layers = _initial(design, table)
    velocities = [torch.zeros_like(weights) for weights, _ in layers]
    bias_optimiser = torch.optim.Adam([biases for _, biases in layers])
    chances = np.array([example.importance for example in examples])
    left = np.zeros(2)
    for step, picks in enumerate(
        random.choice(len(examples), (steps, _BATCH), p=chances / chances.sum())
    ):
        rate = _LEARNING_RATE * min((step + 1) / 100, 1 - step / steps) * (0.6 if table else 1)
        loss, baseline = _loss(layers, [examples[pick] for pick in picks], random)
        loss.backward()
        with torch.no_grad():
            for index, ((weights, _), velocity) in enumerate(zip(layers, velocities, strict=True)):
                gradient, weights.grad = weights.grad / (weights.grad.norm() + 1e-12), None
                velocity.lerp_(gradient, 1 - _MOMENTUM)
                update = _orthogonalised(velocity.lerp(gradient, 1 - _MOMENTUM))
                weights -= (
                    rate * (update + 0.02 * weights) * (0.3 if index == len(layers) - 1 else 1)
                )
        bias_optimiser.param_groups[0]["lr"] = rate / 10
        bias_optimiser.step()
        bias_optimiser.zero_grad()
        left += loss.item(), baseline.item()
        if step % 1000 == 999:
            _log.info(
                f"filter step {step + 1} of {steps}: {10 * np.log10(left[1] / left[0]):.3f} dB"
            )
            left[:] = 0
    result = {}
    for index, (weights, biases) in enumerate(layers):
        scaled = weights.detach().permute(0, 2, 3, 1).numpy() * (1 << WEIGHT_BITS)
        result[f"weights.{index}"] = (
            np.round(scaled).clip(-MAX_WEIGHT, MAX_WEIGHT).astype(np.int16, order="C")
        )
        result[f"biases.{index}"] = np.round(
            biases.detach().numpy() * (1 << WEIGHT_BITS + ACTIVATION_BITS)
        ).astype(np.int32)
    return result


def train_filter(training: TrainingSet, name: str) -> None:
    design = DESIGNS[name]

    def reap(attempt: Attempt) -> Example | None:
        context = attempt.frame.context
        return example_of(attempt) if context.sequence.filter_name(context.slot) == name else None

    examples = [example for example in training.harvest(design.recipes, reap) if example]
    steps = training.scaled(design.steps)
    training.tables.write(
        name, fit_filter(design, training.tables.read(name), examples, steps, training.random)
    )
