from streamsort.base.arrays import Numbers, Words

def intern(
    slots: Words,
    starts: Numbers,
    arena: Numbers,
    spaces: Numbers,
    count: int,
    offsets: Numbers,
    data: Numbers,
    space: Numbers | None,
) -> tuple[Numbers, int]: ...
def hashes(offsets: Numbers, data: Numbers, seed: int) -> Words: ...
def rehash(old: Words, slots: Words) -> None: ...
