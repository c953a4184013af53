"""Measures how often a pair of texts links, by its exact Jaccard index. It takes no arguments.

The results go to scripts/results/promise.json, and scripts/tables.py puts them in the manual.
"""

import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from measure import RESULTS

import streamsort

THRESHOLDS, PERCENTS = (0.5, 0.7, 0.8, 0.9), range(35, 101, 5)
PAIRS, SHINGLES, SHINGLE = 10_000, 200, 5  # in both texts together
RANDOM = np.random.default_rng(0)


def pairs_at(percent: int) -> pa.Table:
    """Two texts begin alike and then differ. No word is repeated, so the index is exact."""
    common = SHINGLES * percent // 100 + SHINGLE - 1
    apart = SHINGLES * (100 - percent) // 200
    starts = RANDOM.integers(0, 2**62, (PAIRS, common)).repeat(2, axis=0)
    words = np.hstack([starts, RANDOM.integers(0, 2**62, (2 * PAIRS, apart))])
    offsets = np.arange(0, words.size + 1, common + apart, dtype=np.int32)
    lists = pa.ListArray.from_arrays(offsets, pa.array(words.ravel()).cast(pa.string()))
    return pa.table({"text": pc.binary_join(lists, " ")})


def linked(texts: pa.Table, threshold: float) -> int:
    return (
        2 * PAIRS - streamsort.link(texts, similar="text", similarity=threshold).report.components
    )


if __name__ == "__main__":
    found = {}
    for percent in PERCENTS:
        texts = pairs_at(percent)
        found[percent] = {threshold: linked(texts, threshold) for threshold in THRESHOLDS}
    (RESULTS / "promise.json").write_text(
        json.dumps({"pairs": PAIRS, "linked": found}, indent=1) + "\n"
    )
