"""The plan as an object that a dispatch system keeps in memory."""

import os
from datetime import date, datetime
from typing import Any

import polars as pl

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.records import TRUCKS
from dva_pipeline.jobs.place_lookup import PlaceLookup
from dva_pipeline.jobs.quote import OFFER_ID, checked, load_row, read_state
from dva_pipeline.planning.dispatch.records import News, row_numbers
from dva_pipeline.planning.outputs.quotes import quote_load
from dva_pipeline.planning.outputs.state import STATE, stored_desk
from dva_pipeline.storage.workspace import Workspace

_TRUCK_DETAILS = (
    "location",
    "available_at",
    "equipment",
    "home",
    "home_by",
    "drive_hours_left",
    "duty_hours_left",
    "cycle_hours_left",
    "loaded_per_mile",
    "empty_per_mile",
)


class Dispatcher:
    """A published plan, kept the best one as news comes in. Nothing is written.

    Each piece of news gives the trucks whose instructions it changes: truck_id, before and after.
    Times without a zone are in the workspace's. Use it from one thread at a time.
    """

    def __init__(
        self, workspace: str | os.PathLike[str] | None = None, plan_date: date | None = None
    ) -> None:
        """Open a date's plan, or the newest, as it stood when it was published."""
        opened = Workspace.open(workspace)
        self._desk = stored_desk(read_state(opened, plan_date)[STATE])
        self._places = PlaceLookup(self._desk.records.problem.geography.places, opened.store)
        self._desk.change_threshold(opened.settings.plan.change_threshold)
        self._desk.apply(News())

    def add_load(
        self,
        load_id: str,
        origin: str,
        destination: str,
        pickup_at: datetime,
        revenue: float,
        **details: Any,
    ) -> pl.DataFrame:
        """Offer a load, or replace the one of that id. Details are a loads file's other columns."""
        self._refuse_departed(load_id)
        load = load_row(
            self._desk.records,
            self._places,
            load_id,
            origin,
            destination,
            pickup_at,
            revenue,
            details,
        )
        return self._desk.apply(News(loads=load))

    def cancel_load(self, load_id: str) -> pl.DataFrame:
        self._refuse_departed(load_id)
        desk = self._desk
        if not desk.open[row_numbers(desk.records.loads["load_id"], (load_id,))].any():
            raise DvaError(f'There is no open load "{load_id}".')
        return desk.apply(News(gone=(load_id,)))

    def update_truck(self, truck_id: str, **details: Any) -> pl.DataFrame:
        """Change a truck, or add one. Details are a trucks file's columns, such as available_at."""
        records = self._desk.records
        given = checked(records, details, _TRUCK_DETAILS)
        for name, prefix in (("location", ""), ("home", "home_")):
            if given.get(name):
                given |= self._places.columns(given[name], name, prefix)
        known = records.trucks.filter(truck_id=truck_id).to_dicts()
        row: dict[str, Any] = (
            known[0] if known else {"truck_id": truck_id, "available_at": records.now}
        ) | given
        if not row.get("location"):
            raise DvaError(f'There is no truck "{truck_id}". To add it, give its location.')
        if row.get("home") is None:
            row |= dict.fromkeys(("home_lat", "home_lon", "home_region"))
        on_the_road = self._desk.standing.filter(truck_id=truck_id)["arrive_at"]
        row["available_at"] = max([row["available_at"], *on_the_road])
        return self._desk.apply(News(trucks=pl.DataFrame([row], TRUCKS)))

    def remove_truck(self, truck_id: str) -> pl.DataFrame:
        desk = self._desk
        if not desk.present[row_numbers(desk.records.trucks["truck_id"], (truck_id,))].any():
            raise DvaError(f'There is no truck "{truck_id}".')
        if desk.present.sum() == 1:
            raise DvaError(f'"{truck_id}" is the last truck, and a plan needs one.')
        return desk.apply(News(lost=(truck_id,)))

    def advance(self, to: datetime) -> None:
        """Let time pass, so that the legs that have left by then stand.

        This builds the network again, so call it every few minutes and not for each piece of news.
        """
        desk = self._desk.at(
            checked(self._desk.records, {"available_at": to}, _TRUCK_DETAILS)["available_at"]
        )
        desk.apply(News())
        self._desk = desk

    def quote(
        self,
        origin: str,
        destination: str,
        pickup_at: datetime,
        revenue: float | None = None,
        **details: Any,
    ) -> dict[str, Any]:
        """What `dva quote --json` gives, on the plan as it is now."""
        offer = load_row(
            self._desk.records,
            self._places,
            OFFER_ID,
            origin,
            destination,
            pickup_at,
            revenue or 0.0,
            details,
        )
        return quote_load(self._desk, offer, priced=revenue is not None)

    def instructions(self) -> pl.DataFrame:
        """The `dispatch` table as it is now, checked."""
        return self._desk.dispatch().drop("run_id")

    def _refuse_departed(self, load_id: str) -> None:
        if load_id in self._desk.standing["load_id"]:
            raise DvaError(f'Load "{load_id}" is on the road already, so its leg stands.')
