"""One moment of an instance's day, as sheets and flags write it."""

import datetime
import math
from contextlib import suppress

from jaxvrp.errors import InputError
from jaxvrp.formats.tables.cells import typed_number
from jaxvrp.formats.tables.times import DAY, written_time
from jaxvrp.model.instance import Instance
from jaxvrp.model.travel import Travel


def time_text(instance: Instance, time: float) -> str | float:
    """The report holds two decimals and rounds those, so this does the same."""
    time = round(time * 100) / 100
    if not instance.shows_clock:
        return time
    minutes = math.floor(time + 0.5)
    if day := instance.travel.first_day:
        with suppress(OverflowError):
            moment = datetime.datetime.fromisoformat(day) + datetime.timedelta(minutes=minutes)
            return f"{moment:%Y-%m-%d %H:%M}"
    return "{}:{:02}".format(*divmod(minutes, 60))


def typed_moment(text: str, where: str, travel: Travel) -> float:
    """From a time of day, perhaps behind a date as in 2027-03-01, or a number."""
    days = 0
    with suppress(ValueError):
        date = datetime.date.fromisoformat(text[:10] if text[4:5] == "-" else "")
        first = datetime.date.fromisoformat(travel.first_day) if travel.first_day else date
        days, text = (date - first).days, text[11:]
    if (written := written_time(text, where, ".")) is None:
        return typed_number(text, where, "", 0)
    if not (travel.clock or travel.first_day):
        raise InputError(f"{where} is {text!r}, and these times are no clock's; give a number.")
    return DAY * days + written
