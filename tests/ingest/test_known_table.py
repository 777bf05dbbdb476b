"""A known table, written with mixed headers, units, zones and charges, is recovered exactly,
or ingest says why not."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from tests.ingest.sheet import as_csv

ZONES = {"Dallas, TX": "America/Chicago", "Denver, CO": "America/Denver"}
ZONES |= {"Atlanta, GA": "America/New_York", "Phoenix, AZ": "America/Phoenix"}
OFFICE = "America/Los_Angeles"
FILES = 20


def known_loads(rng, file):
    loads = []
    for number in range(rng.randint(1, 5)):
        miles, per_mile = rng.randint(1200, 1800), rng.randint(150, 350) / 100
        linehaul, fuel = round(miles * per_mile, 2), rng.randint(100, 60_000) / 100
        extra = rng.choice([0, 75])
        loads.append(
            {
                "id": f"{file}-{number}",
                "lane": rng.sample(sorted(ZONES), 2),
                "pickup": datetime(2026, rng.randint(1, 12), 14, tzinfo=UTC)
                + timedelta(minutes=rng.randrange(14_000)),
                "miles": miles,
                "per_mile": per_mile,
                "parts": (linehaul, fuel, extra),
                "revenue": round(linehaul + fuel + extra, 2),
            }
        )
    return loads


# Each form gives a load's cells. One that cannot be read comes with the header to be named.
def pickup_forms(load, form):
    def clock(zone):
        return format(load["pickup"].astimezone(ZoneInfo(zone)), form)

    own = ZONES[load["lane"][0]]
    return [
        ({"Pickup": clock(OFFICE)}, None),
        ({"Pickup Time (UTC)": clock("UTC")}, None),
        ({"pickup_at_et": clock("America/New_York")}, None),
        ({"Pickup (local)": clock(own)}, None),
        ({"Ready From": clock(own), "Origin Time Zone": own}, None),
        ({"Pickup": clock(own), "Clock": own}, "Clock"),
    ]


def distance_forms(load):
    miles, km = load["miles"], round(load["miles"] * 1.609344, 3)
    return [
        ({"Miles (empty)": 40, "Miles (loaded)": miles}, None),
        ({"Total Miles": miles + 40, "Deadhead Miles": 40}, None),
        ({"Distance (km)": km}, None),
        ({"Distance": km, "Unit": "km"} if miles % 2 else {"Distance": miles, "Unit": "mi"}, None),
        ({"Distance": km, "Measured In": "kilometres"}, "Measured In"),
    ]


def charge_forms(load):
    (linehaul, fuel, extra), total = load["parts"], load["revenue"]
    parts = {"Linehaul": f"${linehaul:,.2f}", "FSC": fuel, "Detention": extra or ""}
    rivals = (total, "") if load["miles"] % 2 else (0, total)
    return [
        (parts, None),
        (parts | {"Total Charges": total}, None),
        ({"Rate per Mile": load["per_mile"], "Fuel Surcharge": fuel, "Accessorials": extra}, None),
        (dict(zip(("Spot Rate", "Contract Rate"), rivals, strict=True)), None),
        ({"Revenue (per mile)": round(total / load["miles"], 2), "Revenue": total}, None),
        ({"Linehaul": linehaul, "Diesel Adder": f"${fuel + extra:.2f}"}, "Diesel Adder"),
    ]


def written(loads, rng):
    form = rng.choice(["%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"])
    faces = (lambda load: pickup_forms(load, form), distance_forms, charge_forms)
    picks = [rng.randrange(len(face(loads[0]))) for face in faces]
    rows = []
    for load in loads:
        chosen = [face(load)[pick] for face, pick in zip(faces, picks, strict=True)]
        row = {"Order #": load["id"], "From": load["lane"][0], "To": load["lane"][1]}
        rows.append(row | {name: cell for cells, _ in chosen for name, cell in cells.items()})
    case, names = rng.choice([str, str.upper, str.lower]), rng.sample(list(rows[0]), len(rows[0]))
    unreadable = [case(name) for _, name in chosen if name]
    return as_csv({case(name): [row[name] for row in rows] for name in names}), unreadable


def test_a_known_table_is_recovered_exactly_or_ingest_says_why_not(office):
    rng = random.Random(0)
    office.set(f'timezone = "{OFFICE}"')
    tables = {f"{file}.csv": known_loads(rng, file) for file in range(FILES)}
    texts = {name: written(loads, rng) for name, loads in tables.items()}
    summary = office.ingest_paths(*(office.write(text, name) for name, (text, _) in texts.items()))
    stored = office.rows("SELECT load_id, pickup_at, miles, revenue FROM loads")
    exact = 0
    for file in summary.files:
        unreadable = texts[file.file][1]
        warned = [line for line in file.lines() if "is not used, but" in line]
        assert len(warned) == len(unreadable), texts[file.file][0]
        assert all(any(f'"{name}"' in line for line in warned) for name in unreadable)
        if not unreadable:
            exact += 1
            for load in tables[file.file]:
                known = load["id"], load["pickup"], load["miles"], load["revenue"]
                assert known in stored, texts[file.file][0]
    assert FILES / 3 < exact < FILES
