"""The usual names of columns."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from jaxvrp.formats.tables.quantities import UNITS, words_of

# For each role, the headers that mean it, the likeliest first. Those behind a bar are guesses,
# which hold only if the cells suit the role.
Roles = Mapping[str, str]
_DEMAND = (
    "demand load quantity qty order orders weight volume pallets parcels boxes crates units "
    "amount kg totalv size menge | delivery dropoff pallet parcel box crate package gewicht mass "
    "deliveryweight deliveryquantity totalweight orderquantity orderweight"
)
_SERVICE = (
    "service servicetime serviceminutes servicemin serviceduration servicecost stoptime duration "
    "minutes | dwell dwelltime unloadingtime unloadtime stopduration visittime visitduration"
)
STOP_COLUMNS: Roles = {
    "id": (
        "id stopid storeid customerid locationid siteid shopid nodeid clientid orderid code stop "
        "node customer client no nr number name store shop supermarket city town location site "
        "place address"
    ),
    "label": "name stopname storename customername locationname shopname address",
    "latitude": "latitude lat breitengrad breite",
    "longitude": "longitude lon lng long laengengrad langengrad",
    "x": "x xcoord xcoordinate coordx easting",
    "y": "y ycoord ycoordinate coordy northing",
    "demand": _DEMAND,
    "service": _SERVICE,
    "depot": "depot isdepot type kind role",
    "opens": (
        "opens open opening earliest ready readytime twstart twearly windowstart timewindowstart "
        "starttime from start | opentime openingtime opensat earliesttime earliestarrival "
        "earlieststart windowopen windowfrom timefrom notbefore von"
    ),
    "closes": (
        "closes close closing latest due duedate duetime twend twlate windowend timewindowend "
        "endtime until to end | closetime closingtime closesat latesttime latestarrival "
        "lateststart windowclose windowto timeto notafter deadline bis"
    ),
    "window": "window timewindow | deliverywindow timeslot openinghours hours tw zeitfenster",
    "half": "ampm half halfday period slot",
}  # fmt: skip
# For one day only. "source" is found by its cells, since "from" also names an opening time.
RULE_COLUMNS: Roles = {
    "pickup": "| pickup pickupquantity pickupamount collect collection backhaul",
    "source": "",
    "skills": "skills skill requiredskills skillsrequired skillsneeded | qualification certificate",
    "vehicle": "vehicle vehicles allowedvehicles | onlyvehicle requiredvehicle fixedvehicle",
    "prize": "| prize reward droppenalty skippenalty unservedpenalty",
}
LINK_COLUMNS: Roles = {
    "from": "from fromnode tail source u start",
    "to": "to tonode head target v end",
    "length": "length distance cost metres meters km",
    "id": "id name street",
    "demand": _DEMAND,
    "service": _SERVICE,
    "required": "required serve",
    "one-way": "oneway directed",
    "two-way": "twoway",
    "from-x": "fromx x1", "from-y": "fromy y1", "to-x": "tox x2", "to-y": "toy y2",
}  # fmt: skip
_DAY = re.compile(
    r"(demand)?(mon(day)?|tue(s|sday)?|wed(nesday)?|thu(r|rs|rsday)?|fri(day)?|sat(urday)?"
    r"|sun(day)?|day\d+)(demand)?|demand\d+"
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")


def plain(header: str) -> str:
    """A header without case, accents, spaces or a unit in brackets."""
    header = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKD", header[:200]).lower())
    return re.sub(r"[\W_]", "", header)


def names_a_day(header: str) -> bool:
    return bool(_DAY.fullmatch(plain(header)) or _DATE.fullmatch(header))


def stems(header: str) -> set[str]:
    """What a header may be short of its plural, its unit and its number."""
    words = words_of(re.sub(r"[(\[].*?[)\]]", "", header[:200]))
    names = {plain(header)}
    while len(words) > 1 and (words[-1] in UNITS or words[-1] == "in" or words[-1].isdigit()):
        words.pop()
        names.add(plain("".join(words)))
    names |= {re.sub(r"(?<=...)(kgs?|lbs|mins?|secs?|hrs|km)$", "", name) for name in names}
    for plural, singular in (("s", ""), ("es", ""), ("ies", "y")):
        names |= {
            n.removesuffix(plural) + singular for n in names if len(n) > 3 and n.endswith(plural)
        }
    return names


class Header:
    """A header row, indexed by its names."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact, self._loose = defaultdict(list), defaultdict(list)
        self.days: list[int] = []
        for at, name in enumerate(names):
            if name:
                self._exact[plain(name)].append(at)
                if names_a_day(name):
                    self.days.append(at)
                for stem in stems(name):
                    self._loose[stem].append(at)

    def named(self, alias: str) -> list[int]:
        return self._exact.get(alias, [])

    def sure(self, aliases: str) -> list[list[int]]:
        """The columns of each alias that needs no guess."""
        return list(filter(None, map(self.named, aliases.partition("|")[0].split())))

    def possible(self, aliases: str) -> list[int]:
        """All columns that may have the role, the likeliest first."""
        columns = (at for alias in aliases.split() for at in self._loose.get(alias, []))
        return list(dict.fromkeys(columns))
