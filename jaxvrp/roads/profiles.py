"""The names that routers give to driving, cycling and walking."""

import re

from jaxvrp.errors import InputError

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
    urls: dict[str, str] = {}
    for part in re.split(r",\s*(?=(?:[\w-]+=)?https?://)", text):
        named = re.match(r"\s*([\w-]+)=(?=https?://)", part)
        name, url = (named[1], part[named.end() :]) if named else ("", part)
        if name and any(same_profile(name, key) and url != own for key, own in urls.items()):
            raise InputError(f"--osrm has two URLs for the profile {name!r}; keep one.")
        urls[name] = url
    return urls
