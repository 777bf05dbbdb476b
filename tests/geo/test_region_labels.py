import polars as pl
import pytest

from dva_pipeline.geo.region_labels import region_labels


def labels(*regions):
    return region_labels(pl.DataFrame(regions, ["region", "lat", "lon"], orient="row"))


@pytest.mark.parametrize(
    ("region", "label"),
    [
        (("New South Memphis, TN", 35.09, -90.06), "Memphis, TN"),
        (("Hialeah, FL", 25.86, -80.28), "Miami, FL"),
        (("Hialeah", 25.86, -80.28), "Miami, FL"),
        (("Olive Branch, MS 38654", 34.96, -89.83), "Memphis, TN"),
        (("Etobicoke, ON", 43.64, -79.57), "Toronto, ON"),
        (("Créteil, FR", 48.79, 2.47), "Paris, FR"),
        (("41.80, -87.75", 41.80, -87.75), "Chicago, IL"),
    ],
)
def test_a_suburb_is_labelled_with_its_city(region, label):
    assert labels(region) == {region[0]: label}


@pytest.mark.parametrize(
    "region",
    [
        ("Memphis, TN", 35.15, -90.05),
        ("Saint Paul, MN", 44.94, -93.09),
        ("Norfolk, VA", 36.85, -76.29),
        ("Windsor, ON", 42.30, -83.02),
        ("Zone 4", 25.86, -80.28),
        ("Wall, SD", 43.99, -102.24),
        ("0.0, 0.0", 0.0, 0.0),
    ],
)
def test_a_known_city_a_remote_place_and_a_carriers_own_name_stay(region):
    assert labels(region) == {}


def test_a_city_labels_one_region_at_most():
    hialeah, doral = ("Hialeah, FL", 25.86, -80.28), ("Doral, FL", 25.82, -80.36)
    assert list(labels(hialeah, doral).values()) == ["Miami, FL"]
    assert labels(hialeah, ("Miami, FL", 25.77, -80.19)) == {}


def test_no_regions_have_no_labels():
    schema = {"region": pl.String, "lat": pl.Float64, "lon": pl.Float64}
    assert region_labels(pl.DataFrame(schema=schema)) == {}
