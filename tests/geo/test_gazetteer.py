"""Addresses, provinces and near misses. The coordinates are an atlas's."""

import pytest

from dva_pipeline.geo.gazetteer import likeliest, look_up
from dva_pipeline.geo.place_names import parse_place

PLACES = {
    (32.84, -83.63): [
        "10 Mill Rd, Macon GA 31201",
        "10 Mill Rd Macon GA 31201",
        "10 Mill Rd Macon, GA",
        "Acme Foods, 10 Mill Rd, Suite 4, Macon, Georgia 31201, USA",
        "10 Mill Rd\nMacon GA 31201-1234 USA",
        "Acme, 10 Mill Rd, Macon, 31201",
        "Macon Georgia",
    ],
    (40.76, -111.89): ["12345 W Main St Salt Lake City UT"],
    (43.7, -79.4): ["100 King St W, Toronto ON M5X 1A9", "Toronto, Ontario M5X 1A9, Canada"],
    (52.52, 13.41): ["Hauptstr. 5, 10115 Berlin, Germany"],
    (40.97, -5.66): ["Salamanca, Spain", "Salamanca, España", "Salamanca, Castilla y León"],
    (20.57, -101.2): ["Salamanca, GTO", "Salamanca, Guanajuato, Mexico"],
    (25.68, -100.32): ["Monterrey, NL", "Monterrey, Nuevo León", "Monterrey, N.L."],
    (25.68, -100.26): ["Guadalupe, NL, Mexico"],
    (32.5, -117.0): ["Tijuana, BC"],
    (18.52, 73.86): ["Pune, Maharashtra", "Pune, MH, India"],
    (12.97, 77.59): ["Bangalore, Karnataka"],
    (-33.87, 151.21): ["Sydney, NSW"],
    (40.31, -3.73): ["Getafe, Madrid"],
    (48.95, -57.95): ["Corner Brook, NL"],
}


@pytest.mark.parametrize(("text", "point"), [(t, p) for p, texts in PLACES.items() for t in texts])
def test_addresses_and_provinces_are_found(text, point):
    spot = look_up(parse_place(text))
    assert (spot.lat, spot.lon) == pytest.approx(point, abs=0.15)


@pytest.mark.parametrize(
    ("text", "likely"),
    [
        ("Rancho Cucmnga, CA", "Rancho Cucamonga, CA"),
        ("Paris, Texsa", "Paris, TX"),
        ("Albuquerque, AZ", "Albuquerque, NM"),
        ("Barcelna, Spain", "Barcelona, ES"),
        ("Indianpolis", "Indianapolis, IN"),
        ("Acme Plnt 2", "Acme Plant 2"),
        ("Dock 9", None),
        ("Site 31201", None),
    ],
)
def test_an_unknown_name_is_not_taken_but_has_a_likeliest(text, likely):
    assert look_up(parse_place(text)) is None
    assert likeliest(text, {"acmeplant2": "Acme Plant 2"}) == likely
