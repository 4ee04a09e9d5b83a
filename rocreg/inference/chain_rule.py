"""The influence of the data's rows on answers from a sample whose weights were estimated from them.

A sample row's influence, times its frequency, is also the answer's derivative in that row's log weight. So a
row of the data has the influence of the sample rows that it became, and that of moving every weight.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from rocreg.arrays import Floats, Ints
from rocreg.methods.questions import Block, Lookup, Product, dense
from rocreg.study.study import Curve


def width_of(block: Block) -> int:
    """Count the values that a block affects."""
    return int((block.table if isinstance(block, Lookup) else block.loading).shape[1])


def through_weights(curve: Curve, blocks: Sequence[Block], width: int) -> Sequence[Block]:
    """Turn blocks over a curve's sample into blocks over the rows of its base."""
    if curve.weighting is None or curve.base is None:
        return blocks
    freq, source, size = curve.sample.freq, curve.weighting.source, len(curve.base.rows)
    blocks = [_written(blocks, len(source))] if width == 1 else [_narrowed(block) for block in blocks]

    def pull(left: Any) -> Floats:
        total = np.zeros((left.shape[0], width))
        for block in blocks:
            total[:, block.offset : block.offset + width_of(block)] += _times(left, block, freq)
        return total

    moved: list[Block] = [
        Lookup(basis, loading, scale) if basis.ndim == 1 else Product(basis * scale[:, None], loading)
        for basis, loading, scale in curve.weighting.factors.effects(pull, width)
    ]
    moved += [each for block in blocks for each in _returned(block, source, size)]
    return [_written(moved, size)] if width == 1 else moved


def _written(blocks: Sequence[Block], size: int) -> Block:
    """Write out the influence on a single value."""
    total = np.zeros(size)
    for block in blocks:
        if isinstance(block, Lookup):
            total += block.weight * block.table[:, 0].take(block.codes)
        else:
            total += block.basis.dot(block.loading[:, 0])
    return Product(total[:, None], np.ones((1, 1)))


def _narrowed(block: Block) -> Block:
    """Write out a product that has fewer values than columns in its basis."""
    if isinstance(block, Product) and block.loading.shape[0] > (width := block.loading.shape[1]):
        return replace(block, basis=dense(block), loading=np.eye(width))
    return block


def _times(left: Any, block: Block, freq: Floats) -> Floats:
    """Multiply a matrix by a block whose rows are scaled by `freq`, without writing the block out."""
    if isinstance(block, Product):
        return np.asarray((left @ (block.basis * freq[:, None])) @ block.loading)
    entries = block.weight * freq, block.codes, np.arange(len(freq) + 1)
    return np.asarray((left @ sparse.csr_array(entries, (len(freq), len(block.table)))) @ block.table)


def _returned(block: Block, source: Ints, size: int) -> Iterator[Block]:
    """Give each sample row's influence to the row that it came from."""
    if isinstance(block, Product):
        gather = sparse.csc_array(
            (np.ones(len(source)), source, np.arange(len(source) + 1)), (size, len(source))
        )
        yield replace(block, basis=gather @ block.basis)
        return
    left = np.arange(len(source))
    while len(left):  # A lookup holds one entry for a row, so a row that entered twice needs two.
        entry = np.full(size, -1)
        entry[source[left]] = left
        yield replace(block, codes=block.codes[entry], weight=block.weight[entry] * (entry >= 0))
        left = left[entry[source[left]] != left]
