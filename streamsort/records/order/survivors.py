"""Which row of each component is kept."""

from streamsort.engine import Engine, Flow, Stream


def dropped_rows(engine: Engine, rows: Stream, is_ordered: bool) -> Flow:
    """`row` and the vertex that is `kept` for it, for all but each component's best row.

    The best has the least `order`, if `rows` are so ordered; then the least id; then it is first.
    """
    return (
        engine.drain(rows, "choose the survivors")
        .sort("component", *["order"] * is_ordered, "vertex", "row")
        .with_first("component", kept="vertex", kept_row="row")
        .select("row", "kept", "kept_row")
        .filter(lambda rows: rows["row"] != rows["kept_row"])
        .select("row", "kept")
    )
