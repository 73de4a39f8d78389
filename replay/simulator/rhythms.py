"""The rhythms that the simulated heart knows."""

from typing import NamedTuple

from replay.simulator import waves


class Rhythm(NamedTuple):
    """How one rhythm beats."""

    note: str
    """Its name in WFDB annotations."""
    rate_bpm: float = 72
    pattern: str = "N"
    """Repeated: N a regular beat, one of `ECTOPICS`, P a P wave alone, a bar a pacing pulse alone,
    a dash a beat that fails to come."""
    shape: waves.Shape = waves.SINUS
    """Of the regular beats."""
    scatter: float = 0.008
    """The random part of each interval, as a fraction of it."""
    pr_delays_s: tuple[float, ...] = ()
    """How much later than usual the QRS follows the P wave, for each beat of the pattern."""
    atrial_bpm: float = 0
    """The rate of P waves that have nothing to do with the beats."""
    pulses_s: tuple[float, ...] = ()
    """The pacing pulses of a beat, timed from its R peak."""

    @property
    def is_sinus(self) -> bool:
        """Whether the sinus node sets the pace, and so follows breathing and blood pressure."""
        return self.shape is waves.SINUS and "N" in self.pattern


class Ectopic(NamedTuple):
    """One kind of premature beat."""

    symbol: str
    """Its name in WFDB annotations."""
    shape: waves.Shape
    coupling: float
    """The interval before it, as a fraction of the cycle."""


ECTOPICS = {
    "A": Ectopic("A", waves.ATRIAL_ECTOPIC, 0.66),
    "V": Ectopic("V", waves.VENTRICULAR_ECTOPIC, 0.58),
    "W": Ectopic("V", waves.SECOND_VENTRICULAR_ECTOPIC, 0.64),
    "R": Ectopic("V", waves.VENTRICULAR_ECTOPIC, 0.35),
}
_VENTRICULAR_PULSE, _DUAL_PULSES = (-0.065,), (-0.215, -0.065)

RHYTHMS = {
    "sinus": Rhythm("N"),
    "vt": Rhythm("VT", 170, shape=waves.VENTRICULAR_TACHYCARDIA, scatter=0.012),
    "vf": Rhythm("VF", 300, "-"),
    "asystole": Rhythm("ASYS", 300, "-"),
    "af": Rhythm("AFIB", 92, shape=waves.WITHOUT_P, scatter=0.24),
    "svt": Rhythm("SVTA", 180, shape=waves.WITHOUT_P),
    "brady": Rhythm("SBR", 34),
    "tachy": Rhythm("N", 128),
    "pvcs": Rhythm("N", pattern="NNNNVNNNNNVNNNVNNNNV"),
    "bigeminy": Rhythm("B", pattern="NV"),
    "trigeminy": Rhythm("T", pattern="NNV"),
    "salvos": Rhythm("N", pattern="N" * 6 + "VVV" + "N" * 14),
    "pacs": Rhythm("N", pattern="NNNNNNNANNNNNNNNNNNA"),
    "pauses": Rhythm("N", pattern="N" * 8 + "--" + "N" * 16),
    "couplets": Rhythm("N", pattern="N" * 6 + "VV" + "N" * 18),
    "r-on-t": Rhythm("N", pattern="N" * 6 + "R" + "N" * 14),
    "multiform": Rhythm("N", pattern="N" * 6 + "V" + "N" * 9 + "W" + "N" * 3),
    "missed-beats": Rhythm("N", pattern="N" * 8 + "-" + "N" * 16),
    "irregular": Rhythm("N", 76, scatter=0.17),
    "idioventricular": Rhythm("IVR", 76, shape=waves.VENTRICULAR_TACHYCARDIA),
    "flutter": Rhythm("AFL", 75, shape=waves.WITHOUT_P, scatter=0),
    "block-1": Rhythm("N", pr_delays_s=(0.1,)),
    "wenckebach": Rhythm("BII", 76, "NNNP", pr_delays_s=(0.0, 0.08, 0.12, 0.0)),
    "mobitz-2": Rhythm("BII", 76, "NNNP"),
    "block-2-1": Rhythm("BII", 88, "NP"),
    "block-3": Rhythm("B3", 44, shape=waves.WITHOUT_P, atrial_bpm=79),
    "p-waves": Rhythm("ASYS", 300, "-", atrial_bpm=79),
    "paced": Rhythm("P", 70, "N", waves.PACED, 0, pulses_s=_VENTRICULAR_PULSE),
    "dual-paced": Rhythm("P", 70, "N", waves.DUAL_PACED, 0, pulses_s=_DUAL_PULSES),
    "no-capture": Rhythm("P", 70, "NNNN|N", waves.PACED, 0, pulses_s=_VENTRICULAR_PULSE),
    "no-pacing": Rhythm("P", 70, "NNNN--NNNN", waves.PACED, 0, pulses_s=_VENTRICULAR_PULSE),
}
