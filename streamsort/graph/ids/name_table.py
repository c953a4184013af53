"""As many names as fit in memory, numbered in the order in which they came."""

import numpy as np
import pyarrow as pa

from streamsort._kernels.interning import intern, rehash
from streamsort.base.arrays import Numbers, from_offsets, offsets_and_data, to_arrow
from streamsort.base.sizing import Sizes
from streamsort.graph.pairs import Ids

USUAL_LOAD, LATE_LOAD, GREATEST_LOAD = 0.6, 0.75, 0.85
MANY_SLOTS = 1 << 23
MOST_BYTES = 2**31 - 2**27  # offsets have 32 bits
SORTING_BYTES = 12  # for each name, in the place of the slots


class NameTable:
    def __init__(self, memory: int, slots: int | None = None) -> None:
        self.count = 0
        self.slots = np.zeros(slots or max(8, Sizes.current().first_table_ids // 16), np.uint64)
        self._memory = memory = min(memory, MOST_BYTES)
        # Pages take no memory until they are written, so each array can have its greatest size.
        self._arena = np.empty(memory, np.uint8)
        self._starts = np.zeros(memory // 4 + 1, np.int32)
        self._spaces = np.empty(memory // 4, np.uint16)

    @property
    def size(self) -> int:
        """The bytes of its names."""
        return int(self._starts[self.count])

    def make_room(self, *batches: Ids) -> bool:
        """Whether all of these would fit. They always do where there is nothing to divide."""
        count = self.count + sum(len(ids.values) for ids in batches)
        size = self.size + sum(_bytes(ids.values) for ids in batches)
        left = self._memory - size - 6 * count - max(self.slots.nbytes, SORTING_BYTES * count)
        if self.count <= 1 and (left < 0 or count > GREATEST_LOAD * len(self.slots)):
            self._enlarge(count, size)
            return True
        if count > USUAL_LOAD * len(self.slots):
            filling = self._memory / (size / count + 6 + 8 / USUAL_LOAD) / USUAL_LOAD
            wanted = self._slots_for(count, int(filling))
            if 1.2 * len(self.slots) < wanted <= left // 8:
                old, self.slots = self.slots, np.zeros(wanted, np.uint64)
                rehash(old, self.slots)
        return left >= 0 and count <= GREATEST_LOAD * len(self.slots)

    def numbers(self, ids: Ids) -> Numbers:
        table = (self.slots, self._starts, self._arena, self._spaces, self.count)
        numbers, self.count = intern(*table, *offsets_and_data(ids.values), ids.spaces)
        return numbers

    def _slots_for(self, count: int, most: int) -> int:
        """A large table is slow to move, so it grows later and less, unless that is its last."""
        slots = len(self.slots)
        if slots < MANY_SLOTS or most <= 4 * slots:
            return min(max(4 * slots, 2 * count), most)
        return max(2 * slots, 2 * count) if count > LATE_LOAD * slots else slots

    def _enlarge(self, count: int, size: int) -> None:
        def longer(array: Numbers, length: int, used: int) -> Numbers:
            new = np.empty(max(length, len(array)), array.dtype)
            new[:used] = array[:used]
            return new

        old, self.slots = self.slots, np.zeros(max(2 * count, len(self.slots)), np.uint64)
        rehash(old, self.slots)
        self._arena = longer(self._arena, size, self.size)
        self._starts = longer(self._starts, count + 1, self.count + 1)
        self._spaces = longer(self._spaces, count + 1, self.count)

    def finish(self, spaced: bool) -> pa.RecordBatch:
        """Each name, in order of its number. The table takes no more."""
        del self.slots
        columns = {"name": from_offsets(self._starts[: self.count + 1], self._arena[: self.size])}
        if spaced:
            columns["space"] = to_arrow(self._spaces[: self.count])
        return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


def _bytes(values: pa.Array) -> int:
    offsets = offsets_and_data(values)[0]
    return int(offsets[-1] - offsets[0])
