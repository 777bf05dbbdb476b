"""What the history views' columns mean. Their names and types come from the views themselves."""

Meanings = dict[str, tuple[str, str]]  # by column: its unit, and what it means

_SOURCE: Meanings = {
    "file": ("", "The file that it came from."),
    "line": ("", "Its line in that file."),
    "recorded_at": ("time", "When it was ingested."),
}
_KIND: Meanings = {
    "kind": ("", "`moves`, `loads`, `stops`, `trucks`, `regions`, `places` or `distances`.")
}
_POINT: Meanings = {"lat": ("degrees", "The latitude."), "lon": ("degrees", "The longitude.")}
_LANE: Meanings = {
    "origin": ("", "The place where it starts."),
    "destination": ("", "The place where it ends."),
    "origin_region": ("", "The origin's region."),
    "destination_region": ("", "The destination's region."),
    "origin_lat": ("degrees", "The origin's latitude."),
    "origin_lon": ("degrees", "The origin's longitude."),
    "destination_lat": ("degrees", "The destination's latitude."),
    "destination_lon": ("degrees", "The destination's longitude."),
    "miles": ("miles", "The road distance, where the file gives it."),
    **_SOURCE,
}
_MOVES: Meanings = {
    "move_id": ("", "The move, where the file names it."),
    "truck_id": ("", "The truck."),
    "status": ("", "`loaded` or `empty`."),
    "load_id": ("", "The load that was carried."),
    "depart_at": ("time", "When the truck left."),
    "arrive_at": ("time", "When it arrived."),
    "revenue": ("money", "What the leg earned: its own revenue, or its share of the order's."),
    "order_revenue": ("money", "The whole order's charge, repeated on each leg. Do not sum it."),
    "cost": ("money", "What the leg cost, where the file says."),
    "equipment": ("", "The type of trailer."),
    **_LANE,
}
_LOADS: Meanings = {
    "load_id": ("", "The load."),
    "booked_at": ("time", "When it was called in."),
    "pickup_at": ("time", "The earliest pickup."),
    "pickup_by": ("time", "The latest pickup."),
    "deliver_at": ("time", "When its truck is free again."),
    "deliver_by": ("time", "The latest delivery."),
    "revenue": ("money", "What it pays."),
    "equipment": ("", "The type of trailer that it needs."),
    "committed": ("", "Whether the carrier has promised to move it."),
    "cancelled": ("", "Whether it was called off."),
    "cancelled_at": ("time", "When it was called off."),
    "status": ("", "Its state when it was exported, from `offered` to `delivered`."),
    "respond_by": ("time", "When the offer lapses."),
    "declined_at": ("time", "When the carrier declined it, or gave it up."),
    "truck_id": ("", "The truck that the dispatcher gave it to."),
    "customer": ("", "Who pays for it."),
    "loading_hours": ("hours", "Its own time at the origin's dock."),
    "unloading_hours": ("hours", "Its own time at the destination's dock."),
    **_LANE,
}
_STOPS: Meanings = {
    "load_id": ("", "The load."),
    "stop": ("", "Its number, which orders the load's stops."),
    "place": ("", "Where it is."),
    "region": ("", "That place's region."),
    "opens_at": ("time", "The earliest start at the dock."),
    "closes_at": ("time", "The latest start at the dock."),
    "dock_hours": ("hours", "Its own time at the dock."),
    **_POINT,
    **_SOURCE,
}
_TRUCKS: Meanings = {
    "truck_id": ("", "The truck."),
    "location": ("", "The place where it is next free."),
    "region": ("", "That place's region."),
    "available_at": ("time", "When it is next free."),
    "as_of": ("time", "When this was known."),
    "snapshot_at": ("time", "The snapshot's time, the same for all its trucks."),
    "equipment": ("", "The type of trailer."),
    "home": ("", "The driver's home."),
    "home_region": ("", "The home's region."),
    "home_by": ("time", "When the driver is due home."),
    "drive_hours_left": ("hours", "Driving left before a rest."),
    "duty_hours_left": ("hours", "Time on duty left before a rest."),
    "cycle_hours_left": ("hours", "Time on duty left in the weekly cycle."),
    "loaded_per_mile": ("money per mile", "This truck's own cost with a load."),
    "empty_per_mile": ("money per mile", "Its own cost when empty."),
    "status": ("", "`active` or `inactive`."),
    "driver": ("", "Who drives it."),
    "off_from": ("time", "When the driver's time off starts."),
    "off_until": ("time", "When it ends."),
    **_POINT,
    **_SOURCE,
}
_REJECTS: Meanings = {
    "reason": ("", "Why it was refused."),
    "text": ("", "The row as it was read."),
    "unknown_places": ("", "The places in it that could not be found."),
    **_KIND,
    **_SOURCE,
}
_CHECKS: Meanings = {
    "checked_at": ("time", "When the check ran."),
    "file": ("", "The file that was checked. Null for a check of the whole history."),
    "kind": ("", "The file's kind, or `history`."),
    "name": ("", "The check."),
    "expectation": ("", "Its Great Expectations type."),
    "passed": ("", "Whether nothing failed it."),
    "checked": ("rows", "How many rows it looked at."),
    "failed": ("rows", "How many failed."),
    "effect": ("", "What failing it does."),
    "message": ("", "What it found."),
}
_FILES: Meanings = {
    "file": ("", "The file's name."),
    "ingested_at": ("time", "When it was ingested."),
    "rows_read": ("rows", "The rows in it."),
    "rows_loaded": ("rows", "Those that were new, or corrected a record."),
    "duplicates": ("rows", "Those that the history already had."),
    "rejects": ("rows", "Those that were refused."),
    "withdrawn_at": ("time", "When it was withdrawn. Null while it is in force."),
    **_KIND,
}

# By view: what one row stands for, and its columns.
HISTORY_COLUMNS: dict[str, tuple[str, Meanings]] = {
    "moves": ("leg that a truck has driven", _MOVES),
    "loads": ("load offered, carried or not", _LOADS),
    "stops": ("stop in a stops file, or where two rows of one load join", _STOPS),
    "trucks": ("truck in each snapshot of the fleet", _TRUCKS),
    "regions": ("region, at its centre", {"region": ("", "The region's name."), **_POINT}),
    "distances": (
        "pair of places in a distances file",
        {"hours": ("hours", "The trip's time."), **_LANE},
    ),
    "rejects": ("row that was refused", _REJECTS),
    "checks": ("check of a file, or of the history", _CHECKS),
    "files": ("file that was ingested", _FILES),
}
