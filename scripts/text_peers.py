"""The contenders on shards of documents, one whole process each: text_peers.py NAME SHARDS OUT."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

WORKERS, SHINGLE, HASHES = 2, 5, 128


def datatrove(shards: str, output: str) -> None:
    """Its four stages, with its own defaults but for the tokenizer and the output's compression."""
    from datatrove.executor.local import LocalPipelineExecutor
    from datatrove.pipeline.dedup import minhash
    from datatrove.pipeline.readers import JsonlReader
    from datatrove.pipeline.writers.jsonl import JsonlWriter
    from datatrove.utils.hashes import xxhash as hashing
    from datatrove.utils.word_tokenizers import WordTokenizer
    from xxhash import xxh64_intdigest

    hashing.xxhash64 = lambda text: xxh64_intdigest(text.encode())  # xxhash 4 takes only bytes
    methods = dict.fromkeys(("sent_tokenize", "span_tokenize")) | {
        "word_tokenize": staticmethod(str.split)
    }
    at_spaces = type("AtSpaces", (WordTokenizer,), methods)()
    parts = len(list(Path(shards).iterdir()))
    with tempfile.TemporaryDirectory(dir=".") as work:
        signatures, buckets, removed = (f"{work}/{name}" for name in "abc")
        filtering = [minhash.MinhashDedupFilter(removed), JsonlWriter(output, compression=None)]
        stages = [
            (
                [JsonlReader(shards), minhash.MinhashDedupSignature(signatures, None, at_spaces)],
                parts,
            ),
            (
                [minhash.MinhashDedupBuckets(signatures, buckets)],
                minhash.MinhashConfig().num_buckets,
            ),
            ([minhash.MinhashDedupCluster(buckets, removed)], 1),
            ([JsonlReader(shards), *filtering], parts),
        ]
        for number, (steps, tasks) in enumerate(stages):
            logs = f"{work}/logs-{number}"
            LocalPipelineExecutor(steps, tasks, WORKERS, logs, start_method="fork").run()


def rensa(shards: str, output: str) -> None:
    """Signatures alone, on one thread. It takes shingles, which Python has to make."""
    from rensa import RMinHash

    for texts in _texts(shards):
        lists = (text.split() for text in texts.to_pylist())
        runs = (zip(*(words[at:] for at in range(SHINGLE)), strict=False) for words in lists)
        RMinHash.digest_matrix_from_token_sets([[*map(" ".join, own)] for own in runs], HASHES, 0)


def signatures(shards: str, output: str) -> None:
    """Ours alone, on one thread."""
    from streamsort.records.similar.signatures import signatures_of

    for texts in _texts(shards):
        signatures_of(texts, SHINGLE)


def _texts(shards: str) -> Iterator[Any]:
    import pyarrow.parquet as pq

    for part in sorted(Path(shards).iterdir()):
        batches = pq.ParquetFile(part).iter_batches(1000, columns=["text"], use_threads=False)
        yield from (batch[0] for batch in batches)


if __name__ == "__main__":
    peers: list[Callable[[str, str], None]] = [datatrove, rensa, signatures]
    {peer.__name__: peer for peer in peers}[sys.argv[1]](*sys.argv[2:])
