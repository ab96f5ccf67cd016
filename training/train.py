"""Trains the box voter on rendered samples, and writes its weights. It carries on from WORK/state.pt if that exists.

python -m training.train SAMPLES WORK STEPS
"""

import sys
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from edgetrackers.voting.layers import USUAL_SIDE
from training.batches import BOX_WEIGHT, CENTRALITY, CENTRE, SCORE_WEIGHT, SIZE, Batches
from training.network import Network

BATCH = 16
RATE, OTHER_RATE, DECAY, MOMENTUM = 0.008, 0.003, 0.01, 0.92
WARM_UP_STEPS, COOLING_SHARE = 100, 0.45
SAVE_EVERY = 500
AVERAGED_STEPS = 250  # The weights that are written are a running mean.


def loss(outputs: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
    """Of the scores and of the boxes. A cell's score should be the overlap that its box has with the truth."""
    voting = targets[:, BOX_WEIGHT] > 0
    said, true = outputs[voting], targets[voting]
    size = USUAL_SIDE * said[:, 3:].clamp(max=4).exp()
    centre, true_centre, true_size = said[:, 1:3] * size, true[:, CENTRE : CENTRE + 2], true[:, SIZE : SIZE + 2]
    far, near = (centre + size / 2, true_centre + true_size / 2), (centre - size / 2, true_centre - true_size / 2)
    shared = (torch.minimum(*far) - torch.maximum(*near)).clamp(min=0).prod(1)
    overlap = shared / (size.prod(1) + true_size.prod(1) - shared)
    strayed = ((centre - true_centre).abs() / (true_size + 2) + 0.5 * (size / true_size).log().abs()).sum(1)
    wanted = torch.zeros(len(targets))
    wanted[voting] = (1.15 * overlap.detach()).clamp(max=1) * (1.5 * true[:, CENTRALITY]).clamp(max=1)
    # Easy cells count for less (the quality focal loss of Li and others, 2020).
    errors = functional.binary_cross_entropy_with_logits(outputs[:, 0], wanted, reduction="none")
    errors = errors * (outputs[:, 0].sigmoid() - wanted).abs() * targets[:, SCORE_WEIGHT]
    scale = 0.5 * true[:, BOX_WEIGHT].sum() + 100
    return errors.sum() / scale, (true[:, BOX_WEIGHT] * (1 - overlap + 0.5 * strayed)).sum() / scale


def orthogonal_step(kernels: Iterable[Tensor], momenta: Iterable[Tensor], rate: float) -> None:
    """Muon (Jordan and others, 2024): each step is made orthogonal, which trains a small network much faster."""
    for weights, momentum in zip(kernels, momenta, strict=True):
        momentum.lerp_(weights.grad, 1 - MOMENTUM)
        step = weights.grad.lerp(momentum, MOMENTUM).flatten(1).bfloat16()
        step = step / (step.norm() + 1e-7)
        for _ in range(5):
            square = step @ step.T
            step = 3.4445 * step + (-4.775 * square + 2.0315 * square @ square) @ step
        weights.data.mul_(1 - rate * DECAY).sub_(step.view(weights.shape), alpha=rate)


def export(network: Network, path: Path) -> None:
    """Each layer's weights by row, column, input and output, then its biases; with the normalisation folded in."""
    parts = []
    for convolution, norm in zip(network.convolutions, network.norms, strict=True):
        gain = norm.weight / (norm.running_var + norm.eps).sqrt()
        parts += [convolution.weight.permute(2, 3, 1, 0) * gain, norm.bias - gain * norm.running_mean]
    parts += [network.head.weight.permute(2, 3, 1, 0), network.head.bias]
    np.save(path, torch.cat([part.detach().flatten() for part in parts]).numpy().astype(np.float16))


def main(samples: Path, work: Path, steps: int) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    network, mean = (Network().to(memory_format=torch.channels_last) for _ in range(2))
    first, state = 0, work / "state.pt"
    if state.exists():
        first, weights = torch.load(state)
        network.load_state_dict(weights)
    mean.load_state_dict(network.state_dict())
    kernels = list(network.convolutions.parameters())
    momenta = [torch.zeros_like(weights) for weights in kernels]
    others = torch.optim.Adam([*network.norms.parameters(), *network.head.parameters()], fused=True)
    batches, losses, began = Batches(samples, first), [], time.monotonic()
    for step in range(first + 1, steps + 1):
        if step % SAVE_EVERY == 1:
            batches.refresh()
        features, active, targets = map(torch.from_numpy, batches.draw(BATCH))
        with torch.autocast("cpu", torch.bfloat16):
            outputs = network(features.permute(0, 3, 1, 2).bfloat16(), active[:, None].bfloat16())
        of_scores, of_boxes = loss(outputs.permute(0, 2, 3, 1)[active > 0].float(), targets[active > 0])
        network.zero_grad()
        (of_scores + of_boxes).backward()
        share = min((step - first) / WARM_UP_STEPS, 1, (steps - step) / (COOLING_SHARE * steps) + 0.01)
        others.param_groups[0]["lr"] = OTHER_RATE * share
        others.step()
        orthogonal_step(kernels, momenta, RATE * share)
        losses.append((of_scores.item(), of_boxes.item()))
        if step % 5 == 0:
            for kept, latest in zip(mean.state_dict().values(), network.state_dict().values(), strict=True):
                if kept.is_floating_point():
                    kept.lerp_(latest, 5 / AVERAGED_STEPS)
        if step % SAVE_EVERY == 0:
            print(f"step {step}: {time.monotonic() - began:.0f} s, losses {np.mean(losses, 0).round(4)}", flush=True)
            losses.clear()
            torch.save((step, network.state_dict()), state)
            export(mean, work / "weights.npy")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
