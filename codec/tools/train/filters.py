"""Training the loop filters, with PyTorch. A filter that exists already is trained further."""

import logging
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.nn.functional import conv2d

from atomvc.core.loop_filter.channels import ACTIVATION_BITS, OUTPUTS
from atomvc.core.loop_filter.weights import MAX_WEIGHT, WEIGHT_BITS
from atomvc.core.sequence import filter_role
from atomvc.core.tables import Table
from atomvc.core.tables.kinds import TableKind, kind_for
from atomvc.encoder.frame import Attempt
from atomvc.jit import Array
from atomvc.tools.train.filter_examples import INPUTS, Example, example_of, patch_of
from atomvc.tools.train.training_set import Recipe, TrainingSet

Layer = tuple[Any, Any]  # weights and biases


class Design(NamedTuple):
    channels: int
    layers: int
    steps: int
    recipes: Sequence[Recipe]


_LIKE_BEST = {"loop_filter": "large", "plan.light_layers": 0, "residual.patches": 3}

DESIGNS = {
    "full_filter": Design(
        32,
        5,
        32_000,
        (
            Recipe(120, 17, "medium", {"plan.light_layers": 0, "residual.patches": 6}),
            Recipe(220, 33, "medium", {}),
            Recipe(70, 9, "medium", {"low_delay": True, "residual.patches": 6}),
            Recipe(200, 17, "medium", {"low_delay": True}),
        ),
    ),
    "light_filter": Design(
        16,
        4,
        24_000,
        (
            Recipe(250, 17, "fast", {}),
            Recipe(250, 13, "fast", {"low_delay": True}),
            Recipe(100, 17, "medium", {}),
        ),
    ),
    "key_filter": Design(32, 7, 18_000, (Recipe(2500, 1, "medium", {}, qps=(16, 48)),)),
    "large_filter": Design(
        64,
        8,
        64_000,
        (
            Recipe(200, 17, "medium", _LIKE_BEST),
            Recipe(80, 33, "medium", _LIKE_BEST),
            Recipe(200, 17, "medium", _LIKE_BEST | {"low_delay": True}),
            Recipe(1200, 1, "medium", _LIKE_BEST, qps=(16, 46)),
        ),
    ),
}

_PATCH, _BATCH = 28, 10  # chroma samples on a patch's side, and patches in a step
_LEARNING_RATE, _MOMENTUM = 0.012, 0.93

_log = logging.getLogger("atomvc")


def _stored(table: Table) -> list[Layer]:
    return [
        (
            torch.tensor(table[f"weights.{index}"]).permute(0, 3, 1, 2) / (1 << WEIGHT_BITS),
            torch.tensor(table[f"biases.{index}"]) / (1 << (WEIGHT_BITS + ACTIVATION_BITS)),
        )
        for index in range(len(table) // 2)
    ]


def _initial(design: Design, table: Table) -> list[Layer]:
    """A network that starts by doing what the table's does, as far as that fits.

    A new middle layer passes on its input, and nothing listens to a new channel yet.
    """
    stored, widths = _stored(table), [INPUTS, *[design.channels] * (design.layers - 1), OUTPUTS]
    layers = []
    for index, (inputs, outputs) in enumerate(pairwise(widths)):
        weights = torch.randn(outputs, inputs, 3, 3) / (9 * inputs) ** 0.5
        biases, is_last = torch.zeros(outputs), index == design.layers - 1
        if stored and (is_last or index < len(stored) - 1):
            known, offsets = stored[-1 if is_last else index]
            known, offsets = known[:outputs, :inputs], offsets[:outputs]
            weights[: len(known)] = 0
            weights[: len(known), : known.shape[1]], biases[: len(known)] = known, offsets
        elif is_last:
            weights[:] = 0
        elif index:
            weights[: len(stored[0][0]) if stored else 0] = 0
            weights = 0.3 * weights + torch.nn.init.dirac_(torch.zeros_like(weights))
        weights = weights.contiguous(memory_format=torch.channels_last)
        layers.append((weights.requires_grad_(), biases.requires_grad_()))
    return layers


@cache
def _has_quick_bfloat16() -> bool:
    """Older releases of PyTorch do not tell."""
    tells = hasattr(torch.cpu, "get_capabilities")
    return tells and bool(torch.cpu.get_capabilities().get("avx512_bf16"))


def _as_batch(arrays: Sequence[Array]) -> Any:
    return torch.from_numpy(np.stack(arrays)).float().permute(0, 3, 1, 2)


def _outputs(layers: list[Layer], features: Any) -> Any:
    values = features / (1 << ACTIVATION_BITS)
    with torch.autocast("cpu", torch.bfloat16, enabled=_has_quick_bfloat16()):
        for index, layer in enumerate(layers):
            values = conv2d(values.relu_() if index else values, *layer, padding=1)
    return values.float()


def _loss(
    layers: list[Layer], batch: Sequence[Example], random: np.random.Generator
) -> tuple[Any, Any]:
    """The weighted error with the filter, and without."""
    patches = [patch_of(example, _PATCH, random) for example in batch]
    features, lacking = map(_as_batch, zip(*patches, strict=True))
    values = _outputs(layers, features)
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
            biases.detach().numpy() * (1 << (WEIGHT_BITS + ACTIVATION_BITS))
        ).astype(np.int32)
    return result


def train_filter(training: TrainingSet, name: str) -> None:
    design = DESIGNS[name]

    def reap(attempt: Attempt) -> Example | None:
        sequence = attempt.frame.sequence
        kind = kind_for(sequence.tools, filter_role(sequence, attempt.frame.slot))
        return example_of(attempt) if kind == TableKind[name.upper()] else None

    tables = training.tables
    if name == "large_filter" and not tables.read(name):
        tables.write(name, tables.read("full_filter"))
    examples = [example for example in training.harvest(design.recipes, reap) if example]
    steps = training.scaled(design.steps)
    tables.write(name, fit_filter(design, tables.read(name), examples, steps, training.random))
