"""The names that routers give to driving, cycling and walking."""

import re

# By our name: OSRM's own file for it, and then what VROOM, openrouteservice and Valhalla call it.
PROFILES = {
    "driving": ("car", "auto", "driving-car"),
    "cycling": ("bicycle", "bike", "cycling-regular", "cycling-road", "cycling-electric"),
    "walking": ("foot", "walk", "pedestrian", "foot-walking", "foot-hiking"),
}


def usual_profile(name: str) -> str:
    """The key in `PROFILES` that `name` stands for, or nothing."""
    return next((ours for ours, names in PROFILES.items() if name.lower() in (ours, *names)), "")


def same_profile(one: str, other: str) -> bool:
    return (usual_profile(one) or one) == (usual_profile(other) or other)


def server_urls(text: str) -> dict[str, str]:
    """By profile, from `car=URL,bike=URL`. A URL with no name stands under an empty one."""
    urls = {}
    for part in re.split(r",\s*(?=(?:[\w-]+=)?https?://)", text):
        named = re.match(r"\s*([\w-]+)=(?=https?://)", part)
        urls[named[1] if named else ""] = part[named.end() :] if named else part
    return urls
