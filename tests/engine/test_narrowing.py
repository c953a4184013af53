"""Streams whose integers are stored in fewer bytes."""

from random import Random

import numpy as np
import pyarrow as pa
import pytest

from streamsort.base.errors import StreamDamaged
from streamsort.engine.streams.stream import read_stream, reopened

BASES = [0, 255, 2**16 - 3, 2**32 - 3, 2**63 - 3, 2**63, 2**64 - 2**33]
SPREADS = [1, 4, 256, 257, 2**16, 2**16 + 1, 2**32, 2**33]


@pytest.fixture
def narrowing(engine, use_sizes):
    use_sizes(values_worth_narrowing=2)
    engine.streams.narrows = True
    return engine


def assorted_batches(seed, count=60):
    random = Random(seed)

    def words(length):
        base, spread = random.choice(BASES), random.choice(SPREADS)
        offsets = (random.choice([0, spread - 1, random.randrange(spread)]) for _ in range(length))
        return np.array([base + offset for offset in offsets], np.uint64)

    for length in random.choices([2, 3, 10, 40], k=count):
        gaps = np.array([random.random() < 0.05 for _ in range(length)])
        columns = {
            "word": pa.array(words(length)),
            "signed": pa.array(words(length).view(np.int64)),
            "gaps": pa.array(words(length), mask=gaps),
            "text": pa.array(map(str, range(length))),
        }
        yield pa.record_batch(columns).slice(1)


@pytest.mark.parametrize("seed", range(5))
def test_every_value_and_type_comes_back(narrowing, seed):
    batches = list(assorted_batches(seed))
    stream = narrowing.store(batches)
    for read, written in zip(read_stream(stream), batches, strict=True):
        assert read.equals(written, check_metadata=True)
    assert reopened(stream).schema.equals(batches[0].schema, check_metadata=True)


def test_a_sort_finds_its_ranges_among_narrowed_words(narrowing, use_sizes):
    use_sizes(part_bytes=2000, batch_bytes=100, most_parts=8)
    table = pa.Table.from_batches(assorted_batches(0, 200)).select(["word", "signed"])
    result = narrowing.flow(table).sort_words("word", carrying=["signed"]).to_arrow()
    assert result == table.sort_by("word")


@pytest.mark.parametrize(("spread", "width"), [(200, 1), (60_000, 2), (10**9, 4), (10**12, 8)])
def test_the_file_is_smaller_and_the_size_is_that_in_memory(narrowing, spread, width):
    words = np.linspace(0, spread, 50_000).astype(np.uint64) + np.uint64(2**63)
    stream = narrowing.store([{"word": words}])
    on_disk = stream.path.stat().st_size
    assert on_disk // len(words) == width and stream.size // len(words) == 8
    assert narrowing.meter.stored_bytes == on_disk


@pytest.mark.parametrize(("columns", "width"), [(1, 8), (2, 2)])
def test_a_batch_with_few_integers_is_stored_as_it_is(narrowing, use_sizes, columns, width):
    use_sizes(values_worth_narrowing=2000)
    batch = {f"column {at}": np.arange(1000) for at in range(columns)}
    assert narrowing.store([batch]).path.stat().st_size // (1000 * columns) == width


def test_no_changed_byte_and_no_cut_goes_unnoticed(narrowing):
    stream = narrowing.store({"word": np.arange(n, 2 * n, dtype=np.uint64) * n} for n in (3, 30))
    whole = stream.path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            stream.path.write_bytes(damaged)
            with pytest.raises(StreamDamaged):
                list(read_stream(stream))


def test_a_users_own_stream_is_a_plain_arrow_file(engine):
    table = pa.table({"n": np.arange(100_000)})
    assert pa.ipc.open_stream(engine.flow(table).store().path).read_all() == table
