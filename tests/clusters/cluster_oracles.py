"""The contracts of --max-degree, stats and track, in plain Python."""

from collections import Counter, defaultdict
from statistics import fmean

import pyarrow as pa
from helpers import IDS, edge_table, oracle


def scored_edges(random, ids="dense", vertices=150, count=260):
    """With repeats, loops, both directions and a few hubs."""
    name = IDS[ids][1]
    ends = [random.choice([*range(vertices), *[3, 40, 77] * 6]) for _ in range(2 * count)]
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    pairs += [(u, v) for v, u in random.sample(pairs, count // 6)] + [(v, v) for v in ends[:9]]
    return [(name(v), name(u), random.randrange(-2, 11) / 10) for v, u in pairs]


def scored_table(edges, ids="dense"):
    weights = pa.array([edge[2] for edge in edges], pa.float64())
    return edge_table(edges, IDS[ids][0]).append_column("score", weights)


def neighbours_of(edges):
    found = defaultdict(set)
    for v, u, *_ in edges:
        if v != u:
            found[v].add(u)
            found[u].add(v)
    return found


def kept_edges(edges, threshold=None, max_degree=None):
    kept = [edge for edge in edges if threshold is None or edge[2] >= threshold]
    hubs = {v for v, others in neighbours_of(kept).items() if len(others) > (max_degree or 1e99)}
    return [edge for edge in kept if not hubs & {*edge[:2]}]


def labels_at(edges, threshold=None, max_degree=None):
    kept = [edge[:2] for edge in kept_edges(edges, threshold, max_degree)]
    return dict(oracle(kept, [end for edge in edges for end in edge[:2]]))


def members_of(labels):
    found = defaultdict(list)
    for vertex, label in sorted(labels.items()):
        found[label].append(vertex)
    return found


def statistics_of(edges, labels):
    around, rows = neighbours_of(edges), []
    for component, members in members_of(labels).items():
        size, degrees = len(members), [len(around[v]) for v in members]
        weights = [w for v, u, w in edges if v != u and labels.get(v) == component]
        rows.append(
            {
                "component": component,
                "size": size,
                "edges": sum(degrees) // 2,
                "density": sum(degrees) / (size * (size - 1)) if size > 1 else None,
                "max_degree": max(degrees),
                "hub": members[degrees.index(max(degrees))],
                "min_weight": min(weights, default=None),
                "mean_weight": fmean(weights) if weights else None,
                "max_weight": max(weights, default=None),
            }
        )
    return sorted(rows, key=lambda row: (-row["size"], row["component"]))


def tracked(labels, previous, last):
    """Each vertex's entity, the changes, and the highest number given."""
    before, now = members_of(previous), members_of(labels)
    went = {e: Counter(labels[v] for v in members if v in labels) for e, members in before.items()}
    chosen = {e: min(to, key=lambda c, to=to: (-to[c], c)) for e, to in went.items() if to}
    entity, changes = {}, []
    for component in sorted(now):
        claims = [e for e in chosen if chosen[e] == component]
        if claims:
            entity[component] = min(claims, key=lambda e, c=component: (-went[e][c], e))
        else:
            entity[component] = last = last + 1
            if fresh := sum(v not in previous for v in now[component]):
                changes.append((None, last, fresh, "new"))
    for earlier, to in went.items():
        if not to:
            changes.append((earlier, None, len(before[earlier]), "gone"))
        for component, count in to.items():
            if entity[component] != earlier:
                kind = "merged" if chosen[earlier] == component else "split"
            elif now[component] != before[earlier]:
                kind = "shrunk" if len(now[component]) < len(before[earlier]) else "grown"
            else:
                continue
            changes.append((earlier, entity[component], count, kind))
    changes.sort(key=lambda change: [float("inf") if e is None else e for e in change[:2]])
    return {vertex: entity[label] for vertex, label in labels.items()}, changes, last
