"""The graphs of the DIMACS challenges."""

import re

import numpy as np

from streamsort.tables.graph_formats.declared import DeclaredTable
from streamsort.tables.text.fields import Fields
from streamsort.tables.text.lines import place

_NO_EDGES = b"cndvx"  # comments, vertex values, the dimension, coordinates, parameters


class DimacsTable(DeclaredTable):
    kind = "DIMACS"
    PROBLEM = re.compile(rb"\s*p\s+([a-zA-Z]+)\s+(\d{1,30})\s+(\d{1,30})\s*")
    _first_field = 1

    def _read_header(self, lines: list[bytes]) -> int:
        for number, line in enumerate(lines, start=1):
            if problem := self.PROBLEM.fullmatch(line):
                if problem[1].lower() in (b"cnf", b"wcnf"):
                    raise self.error("a DIMACS CNF formula is not a graph. Give an edge list.")
                self.declare(int(problem[2]), int(problem[2]), place(line, 0, number))
                self.rows = int(problem[3])
                below = (row.split()[0] for row in lines[number:] if row.strip())
                if next((word for word in below if word not in _NO_EDGES), b"").isdigit():
                    self._first_field = 0  # the PACE challenges leave the letter out
                return number
        raise self.error(
            "a DIMACS file needs a line such as 'p edge 5 4'. Add it, or drop --format."
        )

    def _entries(self, fields: Fields) -> Fields:
        letters = np.frombuffer(fields.text, np.uint8)[fields.starts[fields.firsts]]
        ignored = np.isin(letters, list(_NO_EDGES))
        is_unknown = ~ignored & (letters != ord("a")) & (letters != ord("e"))
        if self._first_field and (where := fields.first_place(is_unknown)):
            problem = "a DIMACS line begins with a, e, c, n, d, v or x. Mend the line."
            raise self.error(problem, where)
        return fields[~ignored] if ignored.any() else fields
