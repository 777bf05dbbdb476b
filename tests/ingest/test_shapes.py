"""JSON documents, files with no header, and the block that is suggested for an unknown layout."""

import json

import pytest

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.settings import Settings
from dva_pipeline.ingest.headers.layout import find_layout
from dva_pipeline.ingest.reading.formats import open_tables
from tests.ingest.office import utc
from tests.ingest.sheet import LOAD, PICKUP

RECORDS = [LOAD | PICKUP, LOAD | PICKUP | {"load_id": "B"}]
BARE = 'T1,"Dallas, TX","Tulsa, OK",2026-03-11 06:00,Loaded,Delivered\n' * 2


def opened(folder, content, name="export"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (table,) = open_tables(folder / name, Settings())
    return table, find_layout(table.header, table.source, None, table.has_dates)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2).encode("utf-16"),
        json.dumps({"count": 2, "loads": RECORDS, "links": [{"rel": "next"}]}),
        json.dumps({"data": {"items": RECORDS}}, indent=1),
        json.dumps([RECORDS[0] | {"notes": "x" * 200_000}, RECORDS[1]]),
        "".join(json.dumps(record) + ",\n" for record in RECORDS),
    ],
    ids=range(6),
)
def test_json_arrays_in_their_wrappings(tmp_path, content):
    table, layout = opened(tmp_path, content)
    assert next(table.chunks()).cells.to_series(*layout.columns["load_id"]).to_list() == ["A", "B"]


def test_inner_objects_give_their_own_columns(tmp_path):
    inner = {"origin": {"city": "Dallas", "state": "TX", "lat": 32.8}, "rate": {"amount": 900}}
    _, layout = opened(tmp_path, json.dumps([RECORDS[0] | inner]))
    assert [layout.header_of(field) for field in ("origin", "origin_lat", "revenue")] == [
        "origin.city, origin.state",
        "origin.lat",
        "rate.amount",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps(RECORDS, indent=1)[:-9], "not valid JSON"),
        (json.dumps({"open": RECORDS, "closed": RECORDS}), "several keys: open, closed"),
        ('{"loads": []}', "no records"),
        (BARE, "no header row"),
        ("Leg report\n\n" + BARE.replace(",", ";"), "no header row"),
        ("Dock 9,31.5,-97.1\n", "no header row"),
        ("Load,From,To,Ready When\nA,x,y,2026-03-16\n", 'kind = "loads"'),
        ("Load,Truck,From,To,When\nA,T,x,y,2026-03-16\n", 'kind = "moves"'),
        ("Tractor,Where,Free\nT,x,2026-03-16\n", 'kind = "trucks"'),
    ],
    ids=range(9),
)
def test_a_refusal_names_the_shape(tmp_path, content, cause):
    with pytest.raises(DvaError, match=cause):
        opened(tmp_path, content)


def test_the_block_for_a_file_with_no_header_works_as_it_is(office):
    message = office.refusal(BARE)
    office.set(message[message.index("[sources.") :])
    assert office.ingest(BARE).rows_read == 2
    assert office.rows("SELECT DISTINCT origin, depart_at FROM moves") == [
        ("Dallas, TX", utc("2026-03-11 06:00"))
    ]
