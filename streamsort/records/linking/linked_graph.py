"""Records as a graph: a vertex for each id, and links between the ids that share a key.

1. Each row's id becomes a vertex.
2. Each key's values go to disk with their vertices, in parts by a hash of the value.
3. In each part, the vertices that share a value are linked to the least of them.
4. Similar texts add links of their own.
5. An algorithm labels those links, and each vertex in none of them is its own component.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.base.errors import InputError
from streamsort.engine import Engine, Flow, Stream
from streamsort.engine.streams.checkpoints import Saved
from streamsort.graph.graph import Graph
from streamsort.graph.ids.ranking import PAIR_COLUMNS, IdBatches
from streamsort.records.linking.groups import Grouping, Tally
from streamsort.records.linking.keyed_input import KeyedInput
from streamsort.records.linking.keys import Key
from streamsort.records.linking.parts import Block, Parts, write_blocks
from streamsort.records.matching.row_digests import read_digests
from streamsort.records.matching.shared_ids import distinct_ids, warn_of_shared_ids
from streamsort.records.similar.banding import HASHES
from streamsort.records.similar.chains import sampled_chains, warning_of
from streamsort.records.similar.pairs import similar_pairs, with_words

LONGEST_SHOWN = 200


class LinkedGraph(Graph):
    source: KeyedInput
    lists_groups = False

    def __init__(self, engine: Engine, source: KeyedInput, kind: pa.DataType) -> None:
        super().__init__(engine, source, kind)
        self._keys: list[dict[str, Any]] = []
        if source.texts:
            with engine.phase("sign"):
                source.texts.sign()
        if saved := engine.checkpoints.parts.get("keys"):
            source.records, self._keys = saved.values["records"], saved.values["keys"]
            source.numbered = dict(saved.values.get("numbered", ()))
            if not source.numbered and (columns := source.digested_columns()):
                with engine.phase("link"):  # the checkpoint is from before it held them
                    source.numbered = read_digests(engine, source.tables, columns)

    @property
    def vertices(self) -> Stream:
        """All ids in order, as the column `vertex`."""
        return self._engine.checkpoints.parts["keys"].streams["vertices"]

    @property
    def rows(self) -> Stream:
        """Each row's id, as the column `source`. It needs texts, or an input that `keeps_rows`."""
        return self._engine.checkpoints.parts["keys"].streams["rows"]

    def encode(self, *others: IdBatches) -> list[Stream]:
        """Finds the links too."""
        engine, source = self._engine, self.source
        if "keys" in engine.checkpoints.parts:
            return []
        with engine.scope() as scope:
            with engine.phase("read"):
                of_rows, *numbered = self.codec.number(
                    self.first_ends(), *others, *self._other_ids()
                )
            with engine.phase("link"):
                vertices = distinct_ids(engine, of_rows)
                warn_of_shared_ids(engine, self, of_rows, vertices)
                grouping = Grouping(engine, source.linking.max_group, self.lists_groups)
                self._link(of_rows, grouping, vertices.records == of_rows.records)
                more = self._link_texts(of_rows, grouping, vertices.records == of_rows.records)
                links = grouping.links.finish()
                more |= self._other_parts(of_rows, numbered[len(others) :], grouping)
            kept = {"vertices": vertices} | (
                {"rows": of_rows} if source.keeps_rows or source.texts else {}
            )
            scope.keep(*kept.values(), links, *numbered[: len(others)], *self.codec.streams)
            scope.keep(*(stream for part in more.values() for stream in part.streams.values()))
        source.records, source.counts.edges = of_rows.records, links.records
        facts = {
            "records": source.records,
            "keys": self._keys,
            "numbered": [*source.numbered.items()],
        }
        keys = Saved(kept, facts)
        saved = {"input": self._saved(), "keys": keys, "encoded": Saved({"pairs": links}, {})}
        engine.checkpoints.save("the links", saved | more)
        self._encoded = links
        return numbered[: len(others)]

    def rank(self, most: float) -> bool:
        return False  # ranks among the links would leave out the other ids

    @property
    def whole(self) -> Stream:
        """Most records are linked to none, and the algorithm is spared those."""
        return self.vertices

    def figures(self) -> dict[str, Any]:
        return {"records": self.source.records, "keys": self._keys}

    def figures_of(self, labels: Stream, sizes: Stream) -> dict[str, Any]:
        engine, texts = self._engine, self.source.texts
        if texts is None:
            return self.figures()
        chains = []
        if self.source.linking.chains and not self._keys:  # a key may link any texts
            documents = with_words(texts.signatures(), self.rows, engine)
            chains = sampled_chains(engine, self, documents, texts.banding, labels, sizes)
        if warning := warning_of(chains):
            engine.warn(warning)
        found = texts.record | engine.checkpoints.parts["similar"].values
        return self.figures() | {"similar": found | {"sample": chains}}

    def pair_rows(self) -> tuple[pa.Schema, Flow]:
        """The links of --pairs. Those of keys have no similarity."""
        engine, streams = self._engine, self._engine.checkpoints.parts["similar"].streams
        rows = engine.flow(streams["links"], "write the pairs").chain(streams["of keys"])
        fields = dict.fromkeys(PAIR_COLUMNS, self.kind) | {"similarity": pa.float64()}
        schema = pa.schema(fields | self.codec.space_fields(PAIR_COLUMNS))
        named = self.codec.named(rows, PAIR_COLUMNS).extend(
            similarity=lambda rows: to_arrow(rows["agreed"] / HASHES, rows["agreed"] > 0)
        )
        return schema, named.select(*schema.names)

    def _other_ids(self) -> list[IdBatches]:
        """Any that are to be numbered together with the records' own."""
        return []

    def _other_parts(
        self, of_rows: Stream, others: Sequence[Stream], grouping: Grouping
    ) -> dict[str, Saved]:
        """What else the checkpoint of the links is to hold. `others` are from `_other_ids`."""
        return {}

    def _link(self, vertices: Stream, grouping: Grouping, are_unique: bool) -> None:
        engine = self._engine
        for key, parts in zip(self.source.keys, self._divided(vertices, grouping), strict=True):
            if not (are_unique or vertices.is_sorted_by("source")):  # an id counts once in a group
                parts = [engine.drain(part).sort("vertex").store() for part in parts]
            self._keys.append(_described(key, grouping.run(key.name, parts, key.placeholders)))

    def _link_texts(
        self, vertices: Stream, grouping: Grouping, are_unique: bool
    ) -> dict[str, Saved]:
        engine, texts, chains = self._engine, self.source.texts, self.source.linking.chains
        if texts is None:
            return {}
        if not (chains or are_unique):
            raise InputError(
                "--no-chains needs one text for each id, and some ids stand on several rows. Name "
                "another column with --id, or leave that out."
            )
        of_keys = (
            engine.flow(grouping.links.finish(), "list the links")
            .select(source="target", target="source")
            .distinct()
            .extend(agreed=lambda rows: np.zeros(len(rows["source"]), np.uint8))
            .store()
        )
        documents = with_words(texts.signatures(), vertices, engine)
        links, figures = similar_pairs(engine, documents, texts.banding, self.lists_groups, chains)
        grouping.add_pairs(
            engine.flow(links).extend(differing=lambda rows: HASHES - rows["agreed"])
        )
        return {"similar": Saved({"links": links, "of keys": of_keys}, figures)}

    def _divided(self, vertices: Stream, grouping: Grouping) -> list[list[Stream]]:
        """For each key, its values with their vertices, in parts that can be grouped in memory."""
        engine, keys, done = self._engine, self.source.keys, 0

        def count(size: int) -> float:
            return grouping.parts_for(size * vertices.records / done)

        def blocks() -> Iterator[Block]:
            nonlocal done
            for table, rows, arrays, own in self.source.key_rows(engine, vertices):
                done += len(own)
                for key, parts in zip(keys, divided, strict=True):
                    for values, holders in key.values(table, rows, arrays, own):
                        yield from parts.add(values, holders)

        with engine.memory.lease("the blocks of keys") as lease:
            # Only the blocks that are being filled are one for each key.
            divided = [Parts(engine, count, lease.size // (1 + len(keys) // 4)) for _ in keys]
            write_blocks(engine, blocks())
            return [parts.finish() for parts in divided]


def _described(key: Key, tally: Tally) -> dict[str, Any]:
    largest = [
        {"value": _shortened(key.show(group.value)), "size": -group.negated_size}
        for group in tally.largest
    ]
    return {"key": key.name, "groups": tally.groups, "skipped": tally.skipped, "largest": largest}


def _shortened(value: Any) -> Any:
    if isinstance(value, list):
        return [*map(_shortened, value[:LONGEST_SHOWN])]
    is_long = isinstance(value, str) and len(value) > LONGEST_SHOWN
    return value[:LONGEST_SHOWN] + "…" if is_long else value
