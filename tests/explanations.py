"""What `why` and `stats --bridges` should find, by NetworkX.

A graph's edges have a `strength`, of which the greater is the better, and say `what` they are.
"""

from itertools import combinations, pairwise

import networkx as nx


def graph_of(vertices, links):
    """Each link is (vertex, vertex, strength, what). A pair that is listed twice has its best."""
    graph = nx.Graph()
    graph.add_nodes_from(vertices)
    for v, u, strength, what in links:
        if v != u and not (graph.has_edge(v, u) and graph[v][u]["strength"] >= strength):
            graph.add_edge(v, u, strength=strength, what=what)
    return graph


def shared_values(keys):
    """Links between all holders of each value. Of a pair's values, the first one counts."""
    groups = [(name, value, own) for name, held in keys.items() for value, own in held.items()]
    groups.sort(key=lambda group: (list(keys).index(group[0]), len(group[2]), group[1]))
    return [(*pair, 0, group[:2]) for group in groups for pair in combinations(group[2], 2)]


def check_chain(graph, start, goal, links):
    """Each of the `links` is (vertex, vertex, what)."""
    path = [start, *(link[1] for link in links)]
    assert path[-1] == goal and [link[:2] for link in links] == list(pairwise(path))
    assert [link[2] for link in links] == [graph[v][u]["what"] for v, u in pairwise(path)]
    if start != goal:
        tree = nx.maximum_spanning_tree(graph, "strength")
        needed = weakest(tree, nx.shortest_path(tree, start, goal))
        strong = nx.subgraph_view(graph, filter_edge=lambda *e: weakest(graph, e) >= needed)
        assert weakest(graph, path) == needed
        assert len(links) == nx.shortest_path_length(strong, start, goal)


def weakest(graph, path):
    return min(graph[v][u]["strength"] for v, u in pairwise(path))


def bridges_of(graph):
    """(component, source, target, what, smaller side, larger side), in the order of the table."""
    found = []
    for edge in nx.bridges(graph):
        cut = nx.restricted_view(graph, [], [edge])
        sides = [nx.node_connected_component(cut, end) for end in edge]
        own = min(sides[0] | sides[1]), *sorted(edge), graph.edges[edge]["what"]
        found.append((*own, *sorted(map(len, sides))))
    return sorted((row for row in found if row[4] > 1), key=lambda row: (-row[4], row[:3]))
