from streamsort.base.arrays import Numbers, Words

def scatter(
    offsets: Numbers, data: Numbers, vertices: Words, seed: int, parts: int
) -> tuple[Numbers, Numbers, Words, Numbers]: ...
def join_groups(
    groups: Words, known: int, numbers: Numbers, vertices: Words
) -> tuple[Numbers, Words]: ...
