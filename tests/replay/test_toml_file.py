import pytest

from monitor.config.profile import load_config
from replay.errors import InputError
from replay.sources import open_source

BEYOND_LIMITS = {
    "brackets": ("a = " + "[" * 100_000, "deeper than the limit of 32"),
    "closed brackets": ("a = " + "[" * 40 + "]" * 40, "deeper than the limit of 32"),
    "inline tables": ("a = " + "{a = " * 5000, "deeper than the limit of 32"),
    "dotted key": ("a." * 200_000 + "a = 1", "deeper than the limit of 32"),
    "quoted table": ("[" + '"a" . ' * 100_000 + "a]", "deeper than the limit of 32"),
    "long number": ("a = " + "9" * 5000, "not valid TOML"),
    "large": ("#" * (2 << 20), "larger than the limit of 1 MB"),
}


@pytest.mark.parametrize("load", [load_config, open_source])
@pytest.mark.parametrize("kind", BEYOND_LIMITS)
def test_a_profile_or_scenario_beyond_the_limits_is_refused(tmp_path, kind, load):
    text, cause = BEYOND_LIMITS[kind]
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load(str(tmp_path / "p.toml"))
