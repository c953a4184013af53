"""--null names a value in the column's own type."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import pyarrow as pa
import pytest
from helpers import Heard, id_array, labels_of

from streamsort import link

PARIS = pa.timestamp("us", "Europe/Paris")


@pytest.mark.parametrize(
    ("token", "named", "other", "kind"),
    [
        ("1900-01-01", date(1900, 1, 1), date(1900, 1, 2), pa.date32()),
        ("1900-01-01 00:00:00", date(1900, 1, 1), date(1900, 1, 2), pa.date64()),
        ("9999-12-31", datetime(9999, 12, 31), datetime(9999, 12, 31, 1), pa.timestamp("us")),
        ("1970-01-01T00:00:00.000Z", 0, 1, pa.timestamp("s", "UTC")),
        ("2000-01-01", datetime(1999, 12, 31, 23, tzinfo=UTC), datetime(2000, 1, 1), PARIS),
        ("00:00", time(0), time(0, 0, 1), pa.time32("s")),
        ("0", timedelta(0), timedelta(1), pa.duration("s")),
        ("-1", Decimal("-1.00"), Decimal("-1.01"), pa.decimal128(5, 2)),
        ("0.1", 0.1, 0.2, pa.float32()),
        ("7.0", 7, 8, pa.uint8()),
        (str(UUID(int=0)), UUID(int=0), UUID(int=1), pa.uuid()),
    ],
)
def test_a_named_key_links_nothing(token, named, other, kind):
    records = pa.table({"k": id_array([named, named, other, other], kind)})
    labels = link(records, key="k", null=[token, "-300", "never"], progress=Heard())
    assert labels.to_arrow()["component"].to_pylist() == [0, 1, 2, 2]


def test_a_named_uuid_is_a_missing_end():
    nil, one, two = (UUID(int=n) for n in range(3))
    ends = {"src": [one, two], "dst": [nil, nil]}
    edges = pa.table({name: id_array(ids, pa.uuid()) for name, ids in ends.items()})
    assert labels_of(edges, null=str(nil), drop_nulls=True) == [(one, one), (two, two)]
