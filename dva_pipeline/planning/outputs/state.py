"""A desk as the one-row frame that is stored beside a plan's tables."""

from datetime import UTC

import polars as pl

from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.clock import Clock
from dva_pipeline.planning.core.truck_values import Margins, TruckValues
from dva_pipeline.planning.dispatch.board import Board
from dva_pipeline.planning.dispatch.live_flow import LiveFlow
from dva_pipeline.planning.dispatch.records import Records
from dva_pipeline.planning.dispatch.ways import Terms, Ways, Wiring
from dva_pipeline.planning.outputs.desk import Desk
from dva_pipeline.planning.travel.itineraries import Jobs

STATE = "state"


def state_frame(desk: Desk, reported: pl.DataFrame) -> pl.DataFrame:
    """`reported` is the fleet as the records last gave it, against which news is told."""
    records, terms, flow = desk.records, desk.terms, desk.board.flow
    grid = {"salvage": records.salvage, **vars(terms.margins)}
    frames = {
        "periods": pl.DataFrame({"edge": records.clock.edges}),
        "regions": records.regions,
        "distances": records.distances,
        "trucks": records.trucks.with_columns(group=desk.board.wiring.group),
        "loads": records.loads.with_columns(firm=pl.Series(desk.firm)),
        "reported": reported,
        "standing": desk.standing,
        "jobs": pl.DataFrame(vars(desk.planned.jobs)),
        "grid": pl.DataFrame({name: values.ravel() for name, values in grid.items()}),
        "curves": pl.DataFrame({"value": terms.values.curves.round(2).ravel()}),
        "ways": pl.DataFrame({**vars(flow.ways), "units": flow.units}).drop("gain", "cost"),
        "nodes": pl.DataFrame({"potential": flow.potential}),
    }
    return pl.select(
        *(frame.to_struct(name).implode() for name, frame in frames.items()),
        settings=pl.lit(
            records.settings.model_dump_json(by_alias=True, exclude={"storage", "sources"})
        ),
        start=pl.lit(records.clock.start),
        now=pl.lit(records.clock.now, pl.Float64),
        firm_periods=terms.values.firm_periods,
        counts_booked=terms.values.counts_booked,
        chains=terms.chains,
    )


def stored_desk(state: pl.DataFrame) -> Desk:
    settings = Settings.model_validate_json(state["settings"].item())
    start, edges = (
        state["start"].item().astimezone(UTC),
        _frame(state, "periods")["edge"].to_numpy(),
    )
    clock = Clock(
        start, settings.plan.period_hours, settings.plan.periods, edges, state["now"].item()
    )
    regions, trucks, loads = (_frame(state, name) for name in ("regions", "trucks", "loads"))
    shape = clock.span, len(regions)
    salvage, *margins = (column.to_numpy().reshape(shape) for column in _frame(state, "grid"))
    curves = _frame(state, "curves")["value"].to_numpy().reshape(*shape, -1)
    values = TruckValues(curves, state["firm_periods"].item(), state["counts_booked"].item())
    distances = _frame(state, "distances")
    return Desk(
        Records(
            settings, clock, regions, distances, salvage, trucks.drop("group"), loads.drop("firm")
        ),
        Terms(values, Margins(*margins), state["chains"].item()),
        Jobs(*(column.to_numpy() for column in _frame(state, "jobs"))),
        loads["firm"].to_numpy(),
        _frame(state, "standing"),
    )


def stored_quoting_desk(state: pl.DataFrame) -> Desk:
    """The desk with as much of its board as a quote needs, so that nothing is built or solved."""
    desk = stored_desk(state)
    wiring = Wiring(desk.records.problem, desk.terms, _frame(state, "trucks")["group"].to_numpy())
    columns = {column.name: column.to_numpy() for column in _frame(state, "ways")}
    units, potential = columns.pop("units"), _frame(state, "nodes")["potential"].to_numpy()
    flow = LiveFlow(
        Ways(gain=0.0, **columns), units, wiring.supply(len(potential)), potential, wiring.sink
    )
    desk.use_board(Board(wiring, flow, desk.firm))
    return desk


def reported_trucks(state: pl.DataFrame) -> pl.DataFrame:
    return _frame(state, "reported")


def _frame(state: pl.DataFrame, name: str) -> pl.DataFrame:
    return state[name][0].struct.unnest()
