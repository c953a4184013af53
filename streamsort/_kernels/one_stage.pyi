from streamsort.base.arrays import Columns, Words

STATE_WORDS: int
PROPAGATED_WORD: int

def step(state: Words, edges: Columns) -> Columns: ...
