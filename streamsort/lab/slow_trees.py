"""The slowest known trees for Algorithm 2. docs/bounds.md explains why they are slow."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from streamsort.base.arrays import Numbers

Tree = tuple[Numbers, Numbers]  # the greater and the lesser end of each edge


def slow_tree(most_vertices: int) -> Tree:
    """The last of the family that has at most so many vertices, which must be 5 or more."""
    for tree in takewhile(lambda tree: 2 * len(tree[0]) < most_vertices, fibonacci_trees()):
        last = tree
    return subdivided(last)


def fibonacci_trees() -> Iterator[Tree]:
    """One step of the algorithm turns each of these into the one before it."""
    tree, first_young = (np.array([2, 2]), np.array([0, 1])), 2
    while True:
        yield tree
        tree, first_young = _one_step_earlier(tree, first_young), len(tree[0]) + 1


def subdivided(tree: Tree) -> Tree:
    """With a new vertex, greater than all the others, in the middle of each edge."""
    count = len(tree[0])
    return np.tile(np.arange(count + 1, 2 * count + 1), 2), np.concatenate(tree)


def _one_step_earlier(tree: Tree, first_young: int) -> Tree:
    """Each vertex keeps at most one edge. Any other (v, u) is left to a holder of u to emit."""
    greater, lesser = tree
    count = len(greater) + 1
    is_root = np.bincount(greater, minlength=count) == 0
    may_stay = (greater >= first_young) | is_root[lesser]
    label = np.full(count, count)
    np.minimum.at(label, greater[may_stay], lesser[may_stay])
    stays = lesser == label[greater]

    greatest_holder = np.zeros(count, int)
    np.maximum.at(greatest_holder, lesser[stays], greater[stays])
    v, u = greater[~stays], lesser[~stays]
    holder = greatest_holder[u]
    lacks_holder = holder <= v
    labels_of_young, places = np.unique(u[lacks_holder], return_inverse=True)
    holder[lacks_holder] = count + places
    young = count + np.arange(len(labels_of_young))
    return (
        np.concatenate([greater[stays], holder, young]),
        np.concatenate([lesser[stays], v, labels_of_young]),
    )
