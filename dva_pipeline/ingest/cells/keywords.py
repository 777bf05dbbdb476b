"""The words and codes for statuses and flags: plain English, McLeod's and TMW's."""

from dva_pipeline.ingest.headers.kinds import FieldType
from dva_pipeline.ingest.headers.synonyms import header_key

_YES, _NO = "true t yes y 1 10 x", "false f no n 0 00"  # 1.0 and 0.0 lose their point as keys

_WORDS: dict[FieldType, dict[str, str]] = {
    "flag": {"true": f"cancelled canceled committed {_YES}", "false": _NO},
    "move_status": {
        "loaded": f"loaded load l ld full {_YES}",
        "empty": f"empty e mt deadhead dh bt bobtail {_NO}",
    },
    "load_status": {
        # "Available" says that no truck has the load, and not that it was promised.
        "offered": "offered offer open new available avail avl a pending pnd tender tendered "
        "posted quote quoted unassigned uncovered unplanned not_covered requested active spot",
        "committed": "committed booked accepted confirmed awarded won contracted scheduled "
        "planned pln mpn preplanned covered assigned tender_accepted",
        "dispatched": "dispatched dsp disp en_route_to_pickup en_route_to_shipper",
        "in transit": "in_transit transit in_progress progress p started std en_route picked_up "
        "loaded loading unloading rolling on_road shipped departed at_pickup at_shipper "
        "at_delivery at_consignee at_receiver out_for_delivery",
        "delivered": "delivered d dlv dlvd completed complete cmp done finished closed unloaded "
        "invoiced billed paid settled pod pod_received ready_to_bill",
        "declined": "declined rejected refused turned_down turndown lost expired passed "
        "tender_rejected tender_declined",
        # A template (MST) or a price quoted in a dispatch system (QTE, Q) was never an order.
        "cancelled": "cancelled canceled cancel can canc cncl cxl cxld cnx void voided v deleted "
        "withdrawn tonu truck_ordered_not_used ico mst master template qte q",
    },
    "truck_status": {
        "active": "active a available avail avl in_service in_use use planned pln dispatched dsp "
        "started std assigned ready empty loaded idle in_transit en_route on_load working "
        f"driving on_duty off_duty sleeper resting home at_home ok {_YES}",
        "inactive": "inactive i out out_of_service oos not_in_service unavailable not_available "
        "sold retired terminated disposed wrecked totaled down broken_down breakdown shop in_shop "
        "in_the_shop maintenance in_maintenance repair in_repair unseated deactivated disabled "
        f"vac vacation {_NO}",
    },
}

KEYWORDS = {
    kind: {header_key(word): meaning for meaning, words in table.items() for word in words.split()}
    for kind, table in _WORDS.items()
}
MEANINGS = {kind: tuple(table) for kind, table in _WORDS.items()}
