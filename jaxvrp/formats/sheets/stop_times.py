"""When a stop's goods are ready, its setup, and the price of being late there."""

from dataclasses import replace

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.sheets.demands import day_columns
from jaxvrp.formats.sheets.hours import read_hours, within
from jaxvrp.formats.sheets.moments import time_text
from jaxvrp.formats.tables.columns import Sheet
from jaxvrp.formats.tables.dates import Calendar
from jaxvrp.formats.tables.headers import STOP_COLUMNS, Roles, plain
from jaxvrp.model.instance import Instance
from jaxvrp.model.tasks import padded_windows
from jaxvrp_kernels.axes import NO_TASK

TIME_COLUMNS: Roles = {
    "ready": "| release releasetime goodsready readyat readyatdepot",
    "setup": "setup? | setuptime setupminutes setupduration",
    "late-cost": "latecostperhour | latenesscostperhour latepenaltyperhour lateperhour",
}


def with_ready_column(sheet: Sheet, renamed: dict[str, str]) -> Sheet:
    """Give "ready" its role, unless it is all that opens the window.

    So it does in Solomon's "ready time" and "due", and beside the closing times of a week.
    """
    index, taken = sheet.index, set(map(plain, renamed.values()))
    columns = [
        at for at in index.possible("ready readytime") if plain(sheet.header[at]) not in taken
    ]
    if not columns or "ready" in renamed:
        return sheet
    openers = index.candidates(f"{STOP_COLUMNS['opens']} {STOP_COLUMNS['window']}")
    in_a_week = len(day_columns(sheet)) > 1 and index.candidates(STOP_COLUMNS["closes"])
    is_opener = in_a_week or index.possible("readytime due duedate duetime")
    if is_opener and not set(openers) - set(columns) and "opens" not in renamed:
        return sheet
    return sheet.including({"ready": columns[0]})


def with_stop_times(instance: Instance, sheet: Sheet, calendar: Calendar) -> Instance:
    tasks, rows = instance.tasks, instance.tasks.entry
    if (setups := sheet.minutes("setup", 0)[rows]).any():
        tasks = tasks.with_stays(tasks.service[:, None], setups[:, None])
    rates = sheet.money("late-cost", np.nan)[rows] / 60
    if (is_soft := ~np.isnan(rates) & np.isfinite(tasks.closes)).any():
        tasks = tasks.including(late_rates=np.where(is_soft, rates, np.nan))
    elif not np.isnan(rates).all():
        sheet.remarks.warn(
            f"{sheet.source}, column {sheet.name('late-cost')!r} has no window to price"
        )
    instance = replace(instance, tasks=tasks)
    return _with_ready(instance, sheet, calendar) if "ready" in sheet else instance


def _with_ready(instance: Instance, sheet: Sheet, calendar: Calendar) -> Instance:
    """A shipment's goods do not come from the depot, so they are ready where they are collected."""
    tasks, fleet = instance.tasks, instance.fleet
    view = sheet.viewing({"opens": "ready"}).without("closes")
    hours = within(read_hours(view, calendar), fleet.opens.min(), fleet.closes.max(), view)
    ready, own = hours.opens[tasks.entry], np.arange(len(tasks))
    where = np.where(tasks.sources == NO_TASK, own, tasks.sources)
    closes = np.minimum(tasks.deadlines, tasks.deadlines[where])
    for task in np.flatnonzero(ready > closes)[:1]:
        raise InputError(
            f"{sheet.where(tasks.entry[task], 'ready')} is after the stop's window, which closes "
            f"at {time_text(instance, closes[task])}; correct one, or give a late cost per hour."
        )
    is_collected = np.isin(where, tasks.sources) & ~tasks.loaded.any(axis=1)
    opens = np.zeros(len(tasks))
    np.maximum.at(opens, where[is_collected], ready[is_collected])
    if opens.any():
        spans = zip(tasks.windows.tolist(), opens.tolist(), strict=True)
        tasks = tasks.with_windows(padded_windows([_from(time, own) for own, time in spans]))
    if ready[~is_collected].any():
        lines = np.array([line for line, _ in sheet.rows])[tasks.entry]
        tasks = tasks.including(ready=np.where(is_collected, 0, ready), sheet_row=lines)
    return replace(instance, tasks=tasks)


def _from(time: float, windows: list[list[float]]) -> list[list[float]]:
    left = [[max(opens, time), closes] for opens, closes in windows if closes >= time]
    return left or [[time, time]]
