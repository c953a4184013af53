"""The rules as the manual states them, with sets and no cleverness."""

from dataclasses import dataclass, field


@dataclass
class Greedy:
    """A vertex is (id, space). `limits` has, for each, the most and each vertex's set of values."""

    vertices: list
    spaces: tuple = ()
    max_size: int | None = None
    limits: list = field(default_factory=list)
    cannot: list = field(default_factory=list)

    def __post_init__(self):
        self.component = {v: frozenset([v]) for v in self.vertices}
        self.cannot = self.known(self.cannot)

    def known(self, pairs):
        return [pair for pair in pairs if all(v in self.component for v in pair)]

    def broken(self, members):
        if any(sum(space == own for _, own in members) > 1 for space in self.spaces):
            return "one-per-space"
        if self.max_size and len(members) > self.max_size:
            return "max-size"
        for most, values in self.limits:
            if len(set().union(*(values.get(v, ()) for v in members))) > most:
                return "limit"
        return "cannot-link" if any(v in members and u in members for v, u in self.cannot) else None

    def take(self, holders):
        """The rule that refuses them, or "joined", or None if they are together already."""
        parts = {self.component[v] for v in holders}
        if len(parts) == 1:
            return None
        members = frozenset().union(*parts)
        if rule := self.broken(members):
            return rule
        self.component.update(dict.fromkeys(members, members))
        return "joined"

    def must_link(self, pairs):
        """The first pair that breaks a rule, if any does."""
        ordered = sorted(tuple(sorted(pair)) for pair in self.known(pairs))
        return next((pair for pair in ordered if self.take(pair) not in (None, "joined")), None)

    def take_edges(self, edges, sign=-1):
        """The forest, and the refused edges. With a `sign` of 1, the least weight is the best."""
        best = {}
        for v, u, weight in edges:
            pair, rank = tuple(sorted((v, u))), sign * (weight or 0)
            best[pair] = min(best.get(pair, (rank, weight)), (rank, weight), key=lambda b: b[0])
        ordered = sorted(best, key=lambda pair: (best[pair][0], pair))
        decided = [(*pair, best[pair][1], self.take(pair)) for pair in ordered]
        forest = [edge[:3] for edge in decided if edge[3] == "joined"]
        return forest, [edge for edge in decided if edge[3] not in (None, "joined")]

    def take_values(self, keys):
        """`keys` has, for each key's name, the holders of each value. Gives those refused."""
        decided = [
            (name, value, len(groups[value]), self.take(groups[value]))
            for name, groups in keys.items()
            for value in sorted(groups, key=lambda v: (len(groups[v]), sorted(groups[v]), v))
        ]
        return [group for group in decided if group[3] not in (None, "joined")]

    def labels(self):
        return [(v, min(self.component[v])) for v in sorted(self.component)]
