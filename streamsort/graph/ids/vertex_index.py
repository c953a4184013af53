"""Small numbers for some vertices, so that a kernel can keep them in arrays."""

import numpy as np

from streamsort._kernels.lookup import Index
from streamsort.base.arrays import Numbers, Words
from streamsort.engine import Engine, Flow

HALF = np.uint64(32)


class VertexIndex:
    """Numbers the `vertex` column of a flow, which is in order, from 0. It takes 10 bytes each."""

    def __init__(self, engine: Engine, vertices: Flow) -> None:
        stream = vertices.store()
        self.words, filled = np.empty(stream.records, np.uint64), 0
        for batch in engine.flow(stream).within_pass():
            self.words[filled : (filled := filled + len(batch["vertex"]))] = batch["vertex"]
        self.find = Index(self.words).find


def as_one_word(first: Numbers, second: Numbers) -> Words:
    """Two numbers of 32 bits."""
    return first.astype(np.uint64, copy=False) << HALF | second.astype(np.uint64, copy=False)


def as_edge(source: Numbers, target: Numbers) -> Words:
    """The same word for both directions."""
    return as_one_word(np.minimum(source, target), np.maximum(source, target))


def halves(words: Words) -> tuple[Numbers, Numbers]:
    return (words >> HALF).astype(np.uint32), words.astype(np.uint32)
