"""Matrix Market's coordinate form."""

import re

from streamsort.tables.graph_formats.declared import DeclaredTable
from streamsort.tables.text.lines import place

_MIRROR_SIGNS = {b"symmetric": 1, b"hermitian": 1, b"skew-symmetric": -1}


class MatrixMarketTable(DeclaredTable):
    kind = "Matrix Market"

    def _read_header(self, lines: list[bytes]) -> int:
        banner_line = next((line for line in lines if line.strip()), b"").lower()
        banner = banner_line.replace(b"\xc2\xa0", b" ").split()
        if banner[1:3] != [b"matrix", b"coordinate"]:
            raise self.error(
                "only Matrix Market's 'matrix coordinate' form lists edges. Save it as sparse.",
                place(b" ".join(banner), 0, 1),
            )
        self._least_fields = 2 if b"pattern" in banner else 3
        for number, line in enumerate(lines, start=1):
            if line.strip() and not line.lstrip().startswith(b"%"):
                sizes = re.fullmatch(rb"\s*(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})\s*", line)
                if not sizes:
                    problem = "expected the numbers of rows, columns and entries. Mend the header."
                    raise self.error(problem, place(line, 0, number))
                rows, columns, self.rows = map(int, sizes.groups())
                self.declare(rows, columns, place(line, 0, number))
                sign = _MIRROR_SIGNS.get(b"".join(banner[4:5]), 0)
                self.declared = self.declared and self.declared._replace(mirror_sign=sign)
                return number
        raise self.error("the line of sizes is missing. Copy or download the file again.")
