"""Walking and rebuilding Arrow types that have others inside."""

from collections.abc import Callable, Iterator

import pyarrow as pa

_LIST_MAKERS = {
    pa.ListType: pa.list_,
    pa.LargeListType: pa.large_list,
    pa.ListViewType: pa.list_view,
    pa.LargeListViewType: pa.large_list_view,
}


def fields_within(field: pa.Field) -> Iterator[pa.Field]:
    """The field, and then all the fields inside it, depth first."""
    yield field
    kind = getattr(field.type, "storage_type", field.type)
    for at in range(kind.num_fields):
        yield from fields_within(kind.field(at))


def with_children(kind: pa.DataType, change: Callable[[pa.DataType], pa.DataType]) -> pa.DataType:
    """A list, map, struct or union with the types directly inside it changed, in their order."""

    def changed(field: pa.Field) -> pa.Field:
        return field.with_type(change(field.type))

    if type(kind) in _LIST_MAKERS:
        return _LIST_MAKERS[type(kind)](changed(kind.value_field))
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(changed(kind.value_field), kind.list_size)
    if pa.types.is_map(kind):
        return pa.map_(changed(kind.key_field), changed(kind.item_field), kind.keys_sorted)
    if pa.types.is_struct(kind):
        return pa.struct(map(changed, kind))
    if pa.types.is_union(kind):
        return pa.union(list(map(changed, kind)), kind.mode, kind.type_codes)
    return kind
