"""link, join and dedupe on lists of dictionaries, with no code of the product."""

from collections import Counter, defaultdict
from itertools import product

from helpers import oracle


def values_of(row, key, fold):
    """`key` is a list of alternatives, each a tuple of columns."""

    def usable(cell):
        for value in cell if isinstance(cell, list) else [cell]:
            if isinstance(value, str):
                value = (value.strip().casefold() if fold else value) if value.strip() else None
            if value is not None and value == value:
                yield value

    return {v for columns in key for v in product(*(usable(row[name]) for name in columns))}


def groups_of(records, ids, key, fold=False):
    groups = defaultdict(set)
    for row, own in zip(records, ids, strict=True):
        for value in values_of(row, key, fold):
            groups[value].add(own)
    return {value: sorted(held) for value, held in groups.items() if len(held) > 1}


def linked(records, ids, keys, max_group=None, fold=False):
    groups = [held for key in keys for held in groups_of(records, ids, key, fold).values()]
    kept = [held for held in groups if max_group is None or len(held) <= max_group]
    return oracle([(held[-1], other) for held in kept for other in held], ids)


def joined(records, ids, labels):
    sizes = Counter(labels.values())
    return [
        {**row, "component": labels.get(own, own), "component_size": sizes[labels.get(own)] or 1}
        for row, own in zip(records, ids, strict=True)
    ]


def deduped(records, ids, labels, column=None, best=max):
    """The kept rows, and the dropped ones."""
    members = defaultdict(list)
    for at, own in enumerate(ids):
        members[labels.get(own, own)].append(at)
    survivor = {}
    for rows in members.values():
        valued = [at for at in rows if column and records[at][column] is not None]
        top = best((records[at][column] for at in valued), default=None)
        tied = [at for at in valued if records[at][column] == top] or rows
        survivor |= dict.fromkeys(rows, min(tied, key=lambda at: (ids[at], at)))
    kept = [row for at, row in enumerate(records) if survivor[at] == at]
    others = [
        {**row, "kept_id": ids[survivor[at]]}
        for at, row in enumerate(records)
        if survivor[at] != at
    ]
    return kept, others
