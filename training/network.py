"""The box voter's network in PyTorch. `edgetrackers.voting.network` runs the same layers with no framework."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from edgetrackers.voting.layers import CELL, LAYERS, OUTPUTS


class Network(nn.Module):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.convolutions = nn.ModuleList(
            nn.Conv2d(layer.inputs, layer.outputs, layer.side, layer.step, layer.side // 2, bias=False)
            for layer in LAYERS
        )
        self.norms = nn.ModuleList(nn.BatchNorm2d(layer.outputs) for layer in LAYERS)
        self.head = nn.Conv2d(LAYERS[-1].outputs, OUTPUTS, 1)
        self.head.weight.data *= 0.1
        self.head.bias.data[:] = torch.tensor([-3.0, 0.0, 0.0, 0.0, 0.0])

    def forward(self, features: Tensor, active: Tensor) -> Tensor:
        """`active` has a value for each voting cell. Every layer is zero elsewhere, so that it can be skipped there."""
        masks = {stride: functional.max_pool2d(active, stride // CELL) for stride in (4, 8, 16, 32)}
        masks[2] = functional.interpolate(active, scale_factor=2.0)
        values, outputs = features, list[Tensor]()
        for layer, convolution, norm in zip(LAYERS, self.convolutions, self.norms, strict=True):
            values = norm(convolution(values))
            if layer.joins is not None:
                skipped = outputs[layer.joins]
                if skipped.shape != values.shape:
                    values = functional.interpolate(values, scale_factor=2.0)
                values = values + skipped
            stride = features.shape[2] // values.shape[2]
            values = functional.relu(values * masks[stride], inplace=True)
            outputs.append(values)
        return self.head(values)
