"""SciPy's sparse matrices. As in Matrix Market, every stored entry is an edge."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.tables.table import Table

SHAPE_KEY = b"streamsort.shape"  # in the work copy's metadata


def of_matrix(name: str, matrix: Any) -> Iterator[pa.Table]:
    if len(matrix.shape) != 2:
        raise InputError(f"{name}: its shape is {matrix.shape}. Give a matrix of two dimensions.")
    matrix = matrix if matrix.format in ("csr", "csc") else matrix.tocoo(copy=False)
    shape = {SHAPE_KEY: "{} {}".format(*matrix.shape)}
    is_real = matrix.dtype.kind in "biuf" and matrix.dtype.itemsize <= 8
    step = Sizes.current().batch_records
    for start in range(0, max(1, matrix.nnz), step):
        part = slice(start, min(start + step, matrix.nnz))
        source, target = (to_arrow(end.astype(np.int64)) for end in _ends(matrix, part))
        weights = {"weight": to_arrow(matrix.data[part])} if is_real else {}
        yield pa.table({"source": source, "target": target, **weights}, metadata=shape)


def declare_shape(table: Table) -> None:
    """For the work copy of a matrix: every row and column is a vertex, numbered from 0."""
    rows, columns = map(int, table.metadata[SHAPE_KEY].split())
    table.declare(rows, columns, "its shape", first=0)


def _ends(matrix: Any, part: slice) -> tuple[Any, Any]:
    if matrix.format == "coo":
        return matrix.row[part], matrix.col[part]
    places = np.arange(part.start, part.stop, dtype=matrix.indptr.dtype)
    outer, inner = matrix.indptr.searchsorted(places, "right") - 1, matrix.indices[part]
    return (outer, inner) if matrix.format == "csr" else (inner, outer)
