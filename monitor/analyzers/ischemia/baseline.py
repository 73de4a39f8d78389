"""All that the ischemia analyzer has learned of a patient. It holds no time, so it can be kept."""

from dataclasses import dataclass, field

from monitor.analyzers.ischemia.template import Template


@dataclass(slots=True)
class Baseline:
    """A new one knows nothing yet."""

    templates: list[Template] = field(default_factory=list)
    """One for each shape of beat, the present one first."""
    qtc_ms: list[float] = field(default_factory=list)
    """The first measurements."""
    qrs_ms: list[float] = field(default_factory=list)
    """The widths that went with them."""
