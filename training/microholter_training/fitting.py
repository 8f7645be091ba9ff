"""The networks' layers in PyTorch, and the loop that fits them."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from microholter_training.truth import Random

_RATE = 4e-3
_WARMING_STEPS = 100


class Learner:
    """`analysis.layers.Layers`, whose weights are made as they are first asked for."""

    def __init__(self, dropout: float = 0) -> None:
        self.weights: dict[str, Tensor] = {}
        self._dropout = dropout

    @classmethod
    def load(cls, path: Path) -> "Learner":
        learner = cls()
        with np.load(path, allow_pickle=False) as arrays:
            learner.weights = {name: torch.from_numpy(array).float().requires_grad_() for name, array in arrays.items()}
        return learner

    def mixed(self, name: str, steps: Tensor, channels: int, taps: int = 1, spacing: int = 1) -> Tensor:
        if name not in self.weights:
            inputs = taps * steps.shape[-1]
            size = (0.3 if name.endswith(".out") else 1) / inputs**0.5
            self.weights[name] = (size * torch.randn(channels, inputs)).requires_grad_()
            self.weights[f"{name}.bias"] = torch.zeros(channels, requires_grad=True)
        kernel, bias = self.weights[name], self.weights[f"{name}.bias"]
        if taps == 1:
            return functional.linear(steps, kernel, bias)
        # As a picture one pixel high, which has the fast kernels for channels that lie last.
        kernel = kernel.view(channels, 1, taps, -1).permute(0, 3, 1, 2)
        picture = steps[:, None].permute(0, 3, 1, 2)
        result = functional.conv2d(picture, kernel, bias, padding=(0, taps // 2 * spacing), dilation=(1, spacing))
        return result.permute(0, 2, 3, 1)[:, 0]

    def rectified(self, steps: Tensor) -> Tensor:
        if self._dropout:
            steps = steps * functional.dropout(torch.ones_like(steps[:, :1]), self._dropout)
        return torch.relu(steps)

    def pooled(self, steps: Tensor, groups: Tensor) -> Tensor:
        together = (groups[:, :, None] == groups[:, None]).to(steps.dtype)
        return together @ steps / together.sum(2, keepdim=True)

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(
            path, allow_pickle=False, **{name: array.detach().half().numpy() for name, array in self.weights.items()}
        )


def fit(learner: Learner, losses: Callable[[Random], Tensor], steps: int, decay: float, seed: int = 0) -> None:
    """`losses` draws a batch and gives the parts of its loss."""
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    losses(random)
    inner = [weights for weights in learner.weights.values() if weights.ndim == 2 and min(weights.shape) >= 24]
    outer = [weights for weights in learner.weights.values() if not any(weights is other for other in inner)]
    optimisers = (
        torch.optim.Muon(inner, _RATE, weight_decay=decay, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(outer, _RATE, weight_decay=0, fused=True),
    )
    recent, began = [], time.process_time()
    for step in range(1, steps + 1):
        with torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported()):
            parts = losses(random)
        torch.autograd.backward(parts.sum())
        torch.nn.utils.clip_grad_norm_(list(learner.weights.values()), 1, foreach=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _RATE * min(step / _WARMING_STEPS, 1, 1.4 * (1.01 - step / steps))
            optimiser.step()
            optimiser.zero_grad()
        recent.append(parts.detach().numpy())
        if step % (steps // 10) == 0:
            print(f"{step:6} {time.process_time() - began:5.0f} s", *np.mean(recent, axis=0).round(3), file=sys.stderr)
            recent = []


def surprise(odds: Tensor, truth: Tensor, weights: Tensor) -> Tensor:
    """The mean cross-entropy of each column. NaN in the truth counts for nothing."""
    each = functional.binary_cross_entropy_with_logits(odds.float(), truth.nan_to_num(), reduction="none")
    return (each * weights * ~truth.isnan()).mean((0, 1))
