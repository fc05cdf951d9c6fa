"""A linear layer that is two to three times as fast as torch's on processors with AVX-512 and bfloat16.

Torch multiplies single-precision matrices by MKL, which leaves AVX-512 unused on AMD's processors. Its other library,
oneDNN, uses it on all. The outputs keep single precision, since PPO compares them between updates. The gradients are
multiplied in bfloat16, whose rounding of 0.4% is lost in the noise of a minibatch.
"""

from typing import Any

import torch
from torch import nn

_LEAST_PRODUCTS = 1_000_000  # below this many multiplications, the call costs more than it saves

# Both names are private to torch. Without either, the layer is torch's own.
_has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
IS_AVAILABLE = hasattr(torch.ops.mkldnn, "_linear_pointwise") and _has_bfloat16()


class Linear(nn.Linear):
    """The weights and the function of `torch.nn.Linear`. An input in bfloat16 gives an output in bfloat16."""

    def forward(self, input: torch.Tensor) -> torch.Tensor:
        if input.dtype == torch.bfloat16:
            bias = None if self.bias is None else self.bias.bfloat16()
            return nn.functional.linear(input, self.weight.bfloat16(), bias)

        is_large = input.numel() * self.out_features >= _LEAST_PRODUCTS
        if not (IS_AVAILABLE and is_large and input.is_cpu and input.dtype == torch.float32):
            return super().forward(input)
        return _Product.apply(input, self.weight, self.bias)


class OutputLayer(Linear):
    """It starts near zero, and computes in the precision of its weights."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, outputs)
        with torch.no_grad():
            self.weight *= 0.05
            self.bias.zero_()

    def forward(self, input: torch.Tensor) -> torch.Tensor:
        return super().forward(input.to(self.weight.dtype))


class _Product(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, inputs: torch.Tensor, weight: torch.Tensor, bias: torch.Tensor | None) -> torch.Tensor:
        context.save_for_backward(inputs, weight)
        return torch.ops.mkldnn._linear_pointwise.default(inputs, weight, bias, "none", [], "")

    @staticmethod
    def backward(context: Any, slopes: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        """The loss's slopes by the inputs, the weight and the bias, from its `slopes` by the outputs."""
        inputs, weight = context.saved_tensors
        needs_inputs, _, needs_bias = context.needs_input_grad
        slopes = slopes.flatten(0, -2)
        rounded = slopes.bfloat16()

        by_inputs = (rounded @ weight.bfloat16()).float().view_as(inputs) if needs_inputs else None
        by_weight = (rounded.T @ inputs.flatten(0, -2).bfloat16()).float()
        by_bias = slopes.sum(0) if needs_bias else None
        return by_inputs, by_weight, by_bias
