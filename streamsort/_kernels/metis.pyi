from streamsort.base.arrays import Columns, Numbers

def adjacency(
    text: bytes, state: Numbers, vertices: int, skip: int, stride: int
) -> tuple[Columns, int]: ...
