"""The parent of the tasks' Python processes, for a Spark that runs inside this program.

Spark puts its own archives first on their path. Those hold no compiled modules, and are read anew
for each task, which costs seconds. Here the same PySpark is installed, so they are left out.
"""

import re
import sys

_SPARKS_ARCHIVES = r".*/(pyspark\.zip|spark-core[^/]*\.jar)"

if __name__ == "__main__":
    sys.path[:] = [place for place in sys.path if not re.fullmatch(_SPARKS_ARCHIVES, place)]
    sys.path_importer_cache.clear()

    from pyspark.daemon import manager

    manager()
