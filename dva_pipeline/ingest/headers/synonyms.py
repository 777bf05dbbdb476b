"""The headers that need no mapping: ours, plain English, and those of McLeod, TMW and DAT.

Each list is in order of preference. Case, spacing and punctuation do not count.
"""

import re
import unicodedata
from functools import cache, lru_cache
from itertools import product

from dva_pipeline.domain.settings.sources import Kind

_TRUCK = "truck tractor_id tractor lgh_tractor trc_number truck_number tractor_number "
_TRUCK += "unit_number unit_id vehicle_id"
_ORDER = "order_id ord_hdrnumber ord_number order_number load_number load order pro_number"
_CHARGE = "total_charge ord_totalcharge total_charges total_revenue freight_charge ord_charge "
_CHARGE += "linehaul"
_KILOMETRES = "km kms kilometers kilometres kilometer distance_km"
_MILES = f"distance mileage distance_miles trip_miles total_miles {_KILOMETRES}"
_EQUIPMENT = "equipment_type equipment_type_id trl_type1 trailer_type"
_UNITS = {
    "distance_unit": "distance_units distance_uom distance_um dist_unit dist_uom move_distance_um "
    "bill_distance_um mileage_unit unit_of_distance uom unit_of_measure units unit",
    "rate_unit": "rate_type rate_basis rate_uom rate_per ord_rateunit rate_method",
}
_CANCELLED = "canceled is_cancelled is_canceled void voided"
_DOCK = "dwell_hours service_hours dock_time_hours dwell_time_hours service_time_hours dock_time"
_POINT = {"lat": "latitude", "lon": "longitude lng long"}
_OPENS = "start earliest early open begin", "from _"
_CLOSES = "end latest late close until", "to"


def _window_edge(stops: str, plain: str, of_a_window: str) -> str:
    """Such as `pu_appt_start` and `del_late`. "Deliver To" is a place, and "Del Appt To" a time."""
    edges = f"{plain} {of_a_window}".split()
    long = product(stops.split(), ("appt", "appointment", "window"), edges)
    return " ".join(map("_".join, [*product(stops.split(), plain.split()), *long]))


_ALIASES: dict[Kind, dict[str, str]] = {
    "moves": {
        "move_id": "movement_id lgh_number leg_id leg_number trip_id trip_number move_number",
        "truck_id": _TRUCK,
        "status": "loaded stp_loadstatus loaded_empty load_status status",
        "cancelled": f"{_CANCELLED} status lgh_outstatus move_status trip_status leg_status",
        **_UNITS,
        "load_id": _ORDER,
        "depart_at": "actual_departure lgh_startdate departed_at departure depart departed",
        "arrive_at": "actual_arrival lgh_enddate arrived_at arrival arrive arrived delivered",
        "miles": f"move_distance lgh_miles leg_miles {_MILES}",
        "order_revenue": _CHARGE,
        "equipment": _EQUIPMENT,
    },
    "loads": {
        "load_id": f"{_ORDER} shipment_id shipment_number posting_id reference_id reference_number",
        "booked_at": "ordered_date ord_bookdate booked book ordered order date_ordered date_booked",
        "pickup_at": "pickup_earliest sched_arrive_early ord_origin_earliestdate ord_startdate "
        "pickup earliest_pickup pickup_from pickup_start pickup_window pu "
        f"ready_from ready_at ready {_window_edge('pickup pu', *_OPENS)}",
        "pickup_by": "pickup_latest sched_arrive_late ord_origin_latestdate latest_pickup "
        f"pickup_until pickup_to pickup_end ready_until {_window_edge('pickup pu', *_CLOSES)}",
        "deliver_at": "delivery_at ord_dest_earliestdate ord_completiondate delivery_earliest "
        "delivery deliver earliest_delivery delivery_from delivery_start delivery_window "
        f"{_window_edge('delivery del drop', *_OPENS)} del",
        "deliver_by": "delivery_by delivery_latest ord_dest_latestdate latest_delivery "
        f"delivery_until delivery_end {_window_edge('delivery del drop', *_CLOSES)}",
        "miles": f"bill_distance ord_totalmiles {_MILES}",
        "revenue": f"order_revenue {_CHARGE} dat_loadboard_rate private_network_rate",
        "equipment": _EQUIPMENT,
        "cancelled": _CANCELLED,
        **_UNITS,
        "cancelled_at": "canceled_at cancel cancellation",
        "status": "status ord_status order_status load_status shipment_status",
        "respond_by": "respond response_due must_respond_by tender_expires offer_expires expires",
        "declined_at": "declined rejected_at",
        "truck_id": f"{_TRUCK} assigned_truck ord_tractor",
        "customer": "customer_name customer_id bill_to ord_billto client account",
        "loading_hours": "load_hours loading_time_hours",
        "unloading_hours": "unload_hours unloading_time_hours",
    },
    "trucks": {
        "truck_id": f"{_TRUCK} unit",
        "available_at": "trc_avl_date available pta",
        "home_by": "home_date due_home",
        **{
            f"{clock}_hours_left": f"{clock}_hrs_left {clock}_hours_remaining {clock}_hrs_remaining"
            for clock in ("drive", "duty", "cycle")
        },
        "equipment": _EQUIPMENT,
        "status": "status trc_status truck_status tractor_status service_status active",
        "driver": "driver_name driver_id driver1_id driver1 trc_driver",
        "off_from": "time_off_from time_off_start off_start",
        "off_until": "time_off_until time_off_end off_end off_to",
    },
    "stops": {
        "load_id": _ORDER,
        "stop": "stop_number stop_sequence stop_seq sequence seq order_sequence stp_sequence",
        "opens_at": "opens earliest sched_arrive_early stp_schdtearliest appointment",
        "closes_at": "closes latest sched_arrive_late stp_schdtlatest",
        "dock_hours": _DOCK,
    },
    "regions": {"region": "region_name", **_POINT},
    "places": {"place": "place_name", "dock_hours": _DOCK, **_POINT},
    "distances": {
        "miles": _MILES,
        "hours": "transit_hours drive_hours time_hours duration_hours",
        **_UNITS,
    },
}

# A place may be spread over several columns, each a stem and a part: `dest_city_name`.
_STEMS = {
    "origin": "origin orig from pickup pu shipper",
    "destination": "destination dest to delivery del drop dropoff consignee",
    "location": "location current _",
    "home": "home domicile",
    "place": "stop place _",
}
_PARTS = {
    "city": "city city_name",
    "state": "state st province state_province prov state_code",
    "zip": "zip zip_code postal_code postal",
    "country": "country country_code",
    "address": "address street_address",
    "lat": "lat latitude",
    "lon": "lon longitude lng long",
    "point": "coordinates coords lat_lon lat_lng",
}
_WHOLE_PLACES = {
    "origin": "lgh_startcty_nmstct from pickup_location",
    "destination": "lgh_endcty_nmstct dest to delivery_location",
    "location": "current_location",
    "home": "domicile",
    "place": "stop_location location",
}
_NUMBER_SIGN = re.compile(r"(?<=[a-z])(?<!id)(\s*#|[\s_]+(no|nbr|num)\.?)\s*$")


@lru_cache(maxsize=2**12)
def header_key(header: str) -> str:
    words = _NUMBER_SIGN.sub("number", unicodedata.normalize("NFKC", header).casefold())
    return re.sub(r"[\W_]", "", words)


@cache
def aliases(kind: Kind, field: str, spelled: bool = False) -> tuple[str, ...]:
    """The keys of a field's headers, or with `spelled` the headers themselves."""
    others = (_ALIASES[kind].get(field) or _WHOLE_PLACES.get(field, "")).split()
    # Our own name comes first, except that McLeod's `status` is not about being loaded.
    names = others if field == "status" else [field, *others]
    return tuple(names if spelled else map(header_key, names))


@cache
def part_aliases(place: str, part: str) -> list[str]:
    return [stem + word for stem in _keys(_STEMS[place]) for word in _keys(_PARTS[part])]


@cache
def known_headers() -> frozenset[str]:
    """Enough of the known headers to tell a header row from a title."""
    fields = (key for kind, named in _ALIASES.items() for f in named for key in aliases(kind, f))
    parts = (key for place in _STEMS for part in _PARTS for key in part_aliases(place, part))
    return frozenset([*fields, *parts, *_STEMS, "lane", "revenue"])


def _keys(words: str) -> list[str]:
    return [header_key(word) for word in words.split()]
