"""The two networks: a plain MLP, and one that shares its weights among zones, UAVs or sensors."""

from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn.functional import silu

from uavgym.agents.networks.features import Features
from uavgym.agents.networks.linear import Linear, OutputLayer
from uavgym.core.layout import Array

_ATTENTION_HEADS = 4


def mlp(inputs: int, outputs: int, width: int, depth: int) -> nn.Module:
    """A multilayer perceptron with `depth` hidden layers of `width` units."""
    sizes = [inputs] + [width] * depth
    hidden: list[nn.Module] = []
    for size, next_size in pairwise(sizes):
        hidden += [Linear(size, next_size), nn.SiLU()]
    return nn.Sequential(*hidden, OutputLayer(sizes[-1], outputs))


class _Round(nn.Module):
    """Updates each row of a set from the context, and pools the rows by attention."""

    def __init__(self, columns: int, width: int, context: int, residual: bool) -> None:
        super().__init__()
        self.own = Linear(columns, width)
        self.shared = Linear(context, width, bias=False)
        self.mix = Linear(width, width)
        self.scores = Linear(width, _ATTENTION_HEADS)
        self._residual = residual

    def forward(self, rows: torch.Tensor, context: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The new rows and their summary. `rows` are [rows, batch, columns]."""
        update = self.mix(silu(self.own(rows) + self.shared(context)))
        rows = rows + update if self._residual else update

        weights = self.scores(rows).softmax(0).unsqueeze(-1)
        rows_by_head = rows.unflatten(-1, (_ATTENTION_HEADS, -1))
        summary = (weights * rows_by_head).sum(0).flatten(1)
        return rows, summary


class SetNetwork(nn.Module):
    """Reordering the rows of a set reorders that set's outputs alike, and changes no other output.

    Args:
        features: What it reads.
        loose: The places in the output of what belongs to no set.
        tables: For each set, the places [rows, columns] of its outputs. Those of a set without inputs count as loose.
        width: The size of the context. A row has half as many units.
        depth: The rounds in which rows and context update each other.
    """

    _order: torch.Tensor

    def __init__(self, features: Features, loose: Array, tables: list[Array], width: int, depth: int) -> None:
        super().__init__()
        self._shapes = []
        row_places = []
        for (rows, columns), table in zip(features.tables, tables, strict=True):
            if columns:
                self._shapes.append((rows, columns))
                row_places.append(table)
            else:
                loose = np.concatenate([loose, table.ravel()])

        self._sizes = [features.num_loose, *(rows * columns for rows, columns in self._shapes)]
        places = np.concatenate([loose, *(table.ravel() for table in row_places)])
        self.register_buffer("_order", torch.as_tensor(places.argsort()), persistent=False)

        row_width = width // 2
        self.entry = Linear(max(features.num_loose, 1), width)
        first_round = [_Round(columns, row_width, width, residual=False) for _, columns in self._shapes]
        self.rounds = nn.ModuleList([nn.ModuleList(first_round)])
        for _ in range(depth - 1):
            later_round = [_Round(row_width, row_width, width, residual=True) for _ in self._shapes]
            self.rounds.append(nn.ModuleList(later_round))

        pooled_width = width + row_width * len(self._shapes)
        self.updates = nn.ModuleList(Linear(pooled_width, width) for _ in range(depth))

        self.loose_head = mlp(width, len(loose), width, 1) if len(loose) else None
        self.row_heads = nn.ModuleDict()
        for k, table in enumerate(row_places):
            if table.size:
                self.row_heads[str(k)] = OutputLayer(row_width, table.shape[1])

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        loose, *parts = features.split(self._sizes, 1)
        if self._sizes[0] == 0:
            loose = features.new_ones(len(features), 1)
        sets = [
            part.unflatten(1, shape).transpose(0, 1).contiguous()
            for part, shape in zip(parts, self._shapes, strict=True)
        ]

        context = silu(self.entry(loose))
        for layers, update in zip(self.rounds, self.updates, strict=True):
            pooled = [context]
            for k, layer in enumerate(layers.children()):
                sets[k], summary = layer(sets[k], context)
                pooled.append(summary)
            context = context + silu(update(torch.cat(pooled, 1)))

        outputs = [] if self.loose_head is None else [self.loose_head(context)]
        for key, head in self.row_heads.items():
            outputs.append(head(sets[int(key)]).transpose(0, 1).flatten(1))
        return torch.cat(outputs, 1).index_select(1, self._order)
