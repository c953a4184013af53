"""Every option, with its type, default, help and check.

The command line makes its flags from these groups, and the library its keyword arguments.
"""

from streamsort.options.combined import *
from streamsort.options.copying import *
from streamsort.options.graphs import *
from streamsort.options.groups import *
from streamsort.options.inspecting import *
from streamsort.options.linking import *
from streamsort.options.reading import *
from streamsort.options.records import *
from streamsort.options.rules import *
from streamsort.options.running import *
from streamsort.options.writing import *
