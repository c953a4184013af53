"""Outside engine/, only the operators read a stream, so no pass can go uncounted."""

import re

from helpers import ROOT

PACKAGE = ROOT / "streamsort"
# Each counts one pass for many streams, or writes several at once, and says why.
KERNELS = set("contraction ranking range_ranking word_ranking groups parts graph words".split())


def modules_with(pattern):
    files = (file for file in PACKAGE.rglob("*.py") if PACKAGE / "engine" not in file.parents)
    return {file.stem for file in files if re.search(pattern, file.read_text())}


def test_nothing_reads_a_stream_or_takes_memory_by_hand():
    assert not modules_with(r"engine\.(batches|borrow_memory|reserve)\(|(read|skim)_stream")


def test_only_the_kernels_count_their_own_passes_or_hold_writers():
    assert modules_with(r"engine\.(begin_pass|writer)\(|count_\w+_pass") == KERNELS
