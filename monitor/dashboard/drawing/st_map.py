"""Maps of the ST level by lead: as bars, on the leads' own axes, and over time."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from monitor.dashboard.drawing.braille import DOTS_ACROSS, DOTS_DOWN, draw_dots
from monitor.dashboard.drawing.canvas import Canvas, shorten
from monitor.dashboard.drawing.ink import Ink
from monitor.signal.plotting import Numbers, extent

# Neighbours in the heart are neighbours here: Cabrera's order, then the chest leads.
_WALLS = {
    "aVL": "Lateral", "I": "Lateral", "aVR": "", "II": "Inferior", "aVF": "Inferior",
    "III": "Inferior", "V1": "Septal", "V2": "Septal", "V3": "Anterior", "V4": "Anterior",
    "V5": "Lateral", "V6": "Lateral",
}  # fmt: skip
# Degrees clockwise from the patient's left, in the frontal and the horizontal plane.
LIMB_AXES = {"aVL": -30, "I": 0, "aVR": -150, "II": 60, "aVF": 90, "III": 120}
CHEST_AXES = {"V6": 0, "V5": 25, "V4": 50, "V3": 72, "V2": 95, "V1": 120}
_NOTABLE_MV = 0.1
_WIDTH_FOR_WALLS = 34
_EIGHTHS = " ▁▂▃▄▅▆▇█"


def st_ink(mv: float) -> Ink:
    """Warm for elevation and cold for depression, from 0.1 mV on."""
    return Ink.MUTED if abs(mv) < _NOTABLE_MV else Ink.RAISED if mv > 0 else Ink.CURVE


def full_scale_mv(levels_mv: Mapping[str, float]) -> float:
    """The level that the maps' edges stand for."""
    return extent([abs(mv) for mv in levels_mv.values()], (0, 0.2), 0.1)[1]


def draw_bars(canvas: Canvas, levels_mv: Mapping[str, float]) -> None:
    """A row for each lead: depression to the left, elevation to the right."""
    leads = sorted(levels_mv, key=[*_WALLS, *levels_mv].index)
    left = 14 if canvas.width >= _WIDTH_FOR_WALLS else 5
    reach = (canvas.width - left - 7) // 2
    wall_above = ""
    for y, lead in enumerate(leads):
        mv, wall = levels_mv[lead], _WALLS.get(lead, "")
        if left > 5 and wall != wall_above:
            canvas.text(0, y, wall, Ink.MUTED)
        wall_above = wall
        canvas.text(left - 5, y, shorten(lead, 4))
        canvas.right(y, f"{mv:+z.2f}", st_ink(mv))
        canvas.text(left + reach, y, "│", Ink.FAINT)
        length = round(reach * abs(mv) / full_scale_mv(levels_mv))
        x = left + reach + (1 if mv > 0 else -length)
        canvas.part(x, y, length, 1).fill(st_ink(mv), "■")


def draw_trend(canvas: Canvas, levels_mv: Numbers, scale_mv: float) -> None:
    """Columns, half full at zero. Each shows the largest level of its time; NaN is a gap."""
    edges = np.linspace(0, len(levels_mv), canvas.width + 1).astype(int)
    for x, (first, stop) in enumerate(itertools.pairwise(edges)):
        known_mv = [mv for mv in levels_mv[first : max(stop, first + 1)] if not math.isnan(mv)]
        if known_mv:
            mv = max(known_mv, key=abs)
            eighths = max(round(4 * canvas.height * (1 + mv / scale_mv)), 1)
            for row in range(canvas.height):
                sign = _EIGHTHS[min(max(eighths - 8 * row, 0), 8)]
                ink = st_ink(mv) if abs(mv) >= _NOTABLE_MV else Ink.FAINT
                canvas.text(x, canvas.height - 1 - row, sign, ink)


def draw_plane(canvas: Canvas, levels_mv: Mapping[str, float], axes: Mapping[str, int]) -> None:
    """Each lead's level along its axis, joined into an area that points at the injury."""
    rows, columns = np.indices((DOTS_DOWN * canvas.height, DOTS_ACROSS * canvas.width))
    middle = complex(DOTS_ACROSS * canvas.width - 1, DOTS_DOWN * canvas.height - 1) / 2
    radius = min(middle.real - 3 * DOTS_ACROSS, middle.imag - DOTS_DOWN)
    if radius < DOTS_DOWN:
        return
    dots = (columns + 1j * rows - middle) / radius
    directions = {lead: np.exp(1j * math.radians(angle)) for lead, angle in axes.items()}
    draw_dots(canvas, np.abs(np.abs(dots) - 1) < 0.5 / radius, Ink.FAINT)
    tips = [
        direction * levels_mv[lead] / full_scale_mv(levels_mv)
        for lead, direction in directions.items()
        if lead in levels_mv
    ]
    area = np.zeros(dots.shape, bool)
    for one, other in zip(tips, [*tips[1:], *tips[-1:]], strict=True):
        area[_dots_of_triangle(middle, radius * one, radius * other)] = True
    largest = max((abs(levels_mv.get(lead, 0)) for lead in axes), default=0)
    draw_dots(canvas, area, st_ink(largest))
    for lead, direction in directions.items():
        place = middle + direction * radius + complex(5 * direction.real, 3.5 * direction.imag)
        x = round(place.real / DOTS_ACROSS - len(lead) / 2)
        canvas.text(max(x, 0), int(place.imag / DOTS_DOWN), lead, Ink.MUTED)


def _dots_of_triangle(corner: complex, one: complex, other: complex) -> tuple[Numbers, Numbers]:
    steps = np.linspace(0, 1, 2 * math.ceil(abs(one) + abs(other)) + 2)
    points = corner + np.outer(steps, one + steps * (other - one))
    return np.rint(points.imag).astype(int), np.rint(points.real).astype(int)
