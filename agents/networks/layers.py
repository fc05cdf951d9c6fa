"""The two networks: a plain MLP, and one that shares its weights among zones, UAVs or sensors."""

from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn.functional import silu

from uavgym.agents.networks.features import Features
from uavgym.core.layout import Array

_HEADS = 4


def head(inputs: int, outputs: int) -> nn.Linear:
    """An output layer that starts near zero."""
    layer = nn.Linear(inputs, outputs)
    with torch.no_grad():
        layer.weight *= 0.05
        layer.bias.zero_()
    return layer


def mlp(inputs: int, outputs: int, width: int, depth: int) -> nn.Module:
    sizes = [inputs, *[width] * depth]
    return nn.Sequential(
        *(m for a, b in pairwise(sizes) for m in (nn.Linear(a, b), nn.SiLU())), head(sizes[-1], outputs)
    )


class _Round(nn.Module):
    """Updates each row of a set from the context, and pools the rows by attention."""

    def __init__(self, columns: int, width: int, context: int, first: bool) -> None:
        super().__init__()
        self.own, self.shared = nn.Linear(columns, width), nn.Linear(context, width, bias=False)
        self.mix, self.scores, self._first = nn.Linear(width, width), nn.Linear(width, _HEADS), first

    def forward(self, rows: torch.Tensor, context: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """`rows` are [rows, batch, columns]."""
        update = self.mix(silu(self.own(rows) + self.shared(context)))
        rows = update if self._first else rows + update
        weights = self.scores(rows).softmax(0).unsqueeze(-1)
        return rows, (weights * rows.unflatten(-1, (_HEADS, -1))).sum(0).flatten(1)


class SetNetwork(nn.Module):
    """Reordering the rows of a set reorders that set's outputs alike, and changes no other output.

    Args:
        loose: The places in the output of what belongs to no set.
        tables: For each set, the places [rows, columns] of its outputs. A set without inputs cannot have any.
    """

    def __init__(self, features: Features, loose: Array, tables: list[Array], width: int, depth: int) -> None:
        super().__init__()
        sets = [(shape, table) for shape, table in zip(features.tables, tables, strict=True) if shape[1]]
        unfed = [table.ravel() for shape, table in zip(features.tables, tables, strict=True) if not shape[1]]
        loose, half = np.concatenate([loose, *unfed]), width // 2
        self._shapes = [shape for shape, _ in sets]
        self._sizes = [features.num_loose, *(rows * columns for rows, columns in self._shapes)]
        self._places = torch.as_tensor(np.concatenate([loose, *(table.ravel() for _, table in sets)]).argsort())
        self.entry = nn.Linear(max(features.num_loose, 1), width)
        self.rounds = nn.ModuleList(
            nn.ModuleList(_Round(half if k else columns, half, width, not k) for _, columns in self._shapes)
            for k in range(depth)
        )
        self.updates = nn.ModuleList(nn.Linear(width + half * len(sets), width) for _ in range(depth))
        self.loose_head = mlp(width, len(loose), width, 1) if len(loose) else None
        self.row_heads = nn.ModuleDict({str(i): head(half, t.shape[1]) for i, (_, t) in enumerate(sets) if t.size})

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        loose, *parts = features.split(self._sizes, 1)
        sets = [
            part.unflatten(1, shape).transpose(0, 1).contiguous()
            for part, shape in zip(parts, self._shapes, strict=True)
        ]
        context = silu(self.entry(loose if self._sizes[0] else features.new_ones(len(features), 1)))
        for layers, update in zip(self.rounds, self.updates, strict=True):
            pooled = [context]
            for i, layer in enumerate(layers.children()):
                sets[i], summary = layer(sets[i], context)
                pooled.append(summary)
            context = context + silu(update(torch.cat(pooled, 1)))
        outputs = [] if self.loose_head is None else [self.loose_head(context)]
        outputs += [layer(sets[int(i)]).transpose(0, 1).flatten(1) for i, layer in self.row_heads.items()]
        return torch.cat(outputs, 1).index_select(1, self._places)
