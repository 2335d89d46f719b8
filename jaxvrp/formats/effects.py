"""Warnings about options and numbers that do less, or more, than they seem to."""

import numpy as np

from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.remarks import Remarks
from jaxvrp.model.instance import Instance
from jaxvrp.options import spelled


def remark_on_effects(instance: Instance, options: ReadOptions, remarks: Remarks) -> None:
    fleet, travel = instance.fleet, instance.travel
    tasks, given = instance.tasks, options.capacity
    demand = np.bincount(tasks.day, tasks.demand + tasks.pickups[:, 0]).max()
    limited = np.isfinite(fleet.capacity).any()
    if demand and not limited:
        remarks.note("No capacity is given, so loads are not limited")
    if limited and not tasks.primary_load.any() and (given or options.fleet):
        remarks.warn(
            f"{'--capacity' if options.capacity else 'The capacity of the fleet'} limits nothing, "
            "since no stop has a demand; name its column with --columns demand=NAME"
        )
    elif options.capacity and options.capacity not in fleet.capacity:
        remarks.warn("--capacity limits nothing, since the fleet gives every vehicle its own")
    elif options.capacity and options.capacity >= demand:
        remarks.warn(f"--capacity limits nothing, since all demands together are only {demand:g}")
    if options.shift and options.fleet and options.shift not in fleet.shift:
        remarks.warn("--shift limits nothing, since the fleet gives every vehicle its own")
    if options.speed and travel.durations is not None and not instance.vroom:
        source = "the router" if travel.roads else "--durations"
        remarks.warn(f"--speed is ignored, since {source} gives the travel times")
    for name in ("profile", "osrm_timeout") if not travel.roads else ():
        if getattr(options, name) != getattr(ReadOptions, name):
            remarks.warn(f"--{spelled(name)} is ignored without --osrm or --osm")
    if options.traffic != 1 and travel.speed is None and travel.durations is None:
        remarks.warn("--traffic is ignored without travel times; add --speed")
    elif options.traffic != 1:
        remarks.note(f"All travel times are multiplied by {options.traffic:g} (--traffic)")
    if options.durations_unit != ReadOptions.durations_unit and not options.durations:
        remarks.warn("--durations-unit is ignored without --durations")
    if travel.missing is not None:
        legs = np.argwhere(travel.missing)
        a, b = instance.place_ids[legs[0]].tolist()
        which = "for the router" if travel.roads else "that are empty, infinite or huge"
        remarks.note(f"No road: {len(legs):,} legs {which}, such as {a!r} to {b!r}")
