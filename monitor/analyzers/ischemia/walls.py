"""Which wall of the heart each lead faces."""

from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from statistics import fmean

from replay.leads import STANDARD_LEADS

LIMB, CHEST = STANDARD_LEADS[:6], STANDARD_LEADS[6:]
INFERIOR = ("II", "aVF", "III")
HIGH_LATERAL = ("aVL", "I")
RIGHT_CHEST = ("V1", "V2", "V3")
NEIGHBOURS = (*pairwise(INFERIOR), HIGH_LATERAL, *pairwise(CHEST))

# The back wall faces no lead: its elevation shows as depression over the right chest.
_WALLS = (
    ("anterior", ("V1", "V2", "V3", "V4"), 1),
    ("inferior", INFERIOR, 1),
    ("lateral", HIGH_LATERAL, 1),
    ("lateral", ("V5", "V6"), 1),
    ("posterior", RIGHT_CHEST, -1),
)
_SLIGHT_MV = 0.05


def neighbours(leads: Iterable[str], meets: Callable[[str], bool]) -> list[str]:
    """Those of the leads that meet a test together with a lead next to them."""
    meeting = set(filter(meets, leads))
    return list({lead: 0 for pair in NEIGHBOURS if meeting >= set(pair) for lead in pair})


def injured_wall(st_mv: Mapping[str, float]) -> str | None:
    """The wall that is raised most, and a second that is raised half as far.

    Depression alone names none but the back wall, as it shows in the same leads whatever the place.
    """
    heights_mv: dict[str, float] = {}
    for wall, leads, sign in _WALLS:
        if highest_mv := sorted(sign * st_mv[lead] for lead in leads if lead in st_mv)[-2:]:
            heights_mv[wall] = max(fmean(highest_mv), heights_mv.get(wall, 0.0))
    is_diffuse = any(st_mv.get(lead, 0) <= -_SLIGHT_MV for lead in ("II", "aVF"))
    if is_diffuse or min(st_mv, key=st_mv.__getitem__, default=None) not in RIGHT_CHEST:
        heights_mv.pop("posterior", None)
    highest = sorted(heights_mv.values(), reverse=True)[:2]
    least_mv = max(_SLIGHT_MV, highest[0] / 2, highest[-1]) if highest else 0
    return " and ".join(wall for wall, mv in heights_mv.items() if mv >= least_mv) or None
