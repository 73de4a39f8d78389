"""What lies between the heart and the monitor: breathing, muscles and electrodes."""

import math

import numpy as np

from replay.leads import STANDARD_LEADS
from replay.simulator.scenario import Scenario, Step
from replay.simulator.tones import Tones
from replay.simulator.waves import DIPOLE_TO_INDEPENDENT, INDEPENDENT_TO_STANDARD, Floats

_CHANNELS = len(INDEPENDENT_TO_STANDARD)
_BREATH_MV = 0.025
_DRIFT_MV = 0.02
_MUSCLE_SHARE = 0.35


class Body:
    """Turns a dipole into the scenario's leads, and disturbs them."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._rng, self._noise_mv = rng, scenario.noise_mv
        self._breath_angular = 2 * math.pi * scenario.breaths_per_min / 60
        self._breath_mv = _BREATH_MV * rng.uniform(-1, 1, _CHANNELS)
        self._drift = Tones(rng, rng.uniform(0.02, 0.2, 5), _CHANNELS)
        self._motion = Tones(rng, 0.4 * 30 ** rng.uniform(0, 1, 48), _CHANNELS)
        self._effort = Tones(rng, rng.uniform(0.1, 0.8, 8), 1)
        columns = [STANDARD_LEADS.index(lead) for lead in scenario.leads]
        self._to_leads = INDEPENDENT_TO_STANDARD[:, columns]

    def breath(self, t: float) -> float:
        """How full the lungs are, from -1 to 1."""
        return math.sin(self._breath_angular * t)

    def leads(self, dipole: Floats, t: Floats) -> Floats:
        """The leads of a patient who lies still, in mV."""
        mv = dipole @ DIPOLE_TO_INDEPENDENT + _DRIFT_MV * self._drift(t)
        mv += np.sin(self._breath_angular * t)[:, None] * self._breath_mv
        mv += self._noise_mv * self._rng.standard_normal(mv.shape)
        leads: Floats = mv @ self._to_leads
        return leads

    def project(self, dipole: Floats) -> Floats:
        """What a dipole adds to the leads, in mV."""
        leads: Floats = dipole @ DIPOLE_TO_INDEPENDENT @ self._to_leads
        return leads

    def motion(self, step: Step, t: Floats, edge_s: Floats) -> Floats:
        """Sliding electrodes and bursts of muscle noise, faded near the step's edges."""
        muscle = _MUSCLE_SHARE * self._rng.standard_normal((len(t), _CHANNELS))
        mv = self._motion(t) + muscle * (1 + 0.5 * np.tanh(self._effort(t)))
        fade = np.clip(edge_s / 0.5, 0, 1)[:, None]
        return step.motion_mv * fade * mv @ self._to_leads
