"""CURVE, on loopback."""

import pytest

from replay.errors import InputError
from replay.producer.link import Link, make_keys
from tests.station.ward import until, watching


@pytest.mark.slow
def test_only_allowed_keys_can_send_read_and_acknowledge(ward, ecgmon):
    folder = ward.folder
    assert ecgmon("keys", "station", "allowed/nurse", "stranger", cwd=folder).returncode == 0
    assert (folder / "station.key_secret").stat().st_mode & 0o777 == 0o600
    station = ward.station("--key", folder / "station.key_secret", "--allow", folder / "allowed")

    def keys(name):
        return {"secret_key": folder / f"{name}.key_secret", "trusted": folder / "station.key"}

    def send(name, bed):
        secret, public = keys(name).values()
        return ward.send(
            "sim:demo", bed, "--speed", "max", "--key", secret, "--station-key", public
        )

    assert send("allowed/nurse", "known").wait() == 0
    nurse, outsiders = (
        ward.viewer(**keys("allowed/nurse")),
        [ward.viewer(**keys("stranger")), ward.viewer()],
    )
    watching(nurse, lambda: nurse.alarms)
    refused = [send("stranger", "strange"), ward.send("sim:demo", "keyless")]

    def all_have_given_up():
        nurse.update()
        for outsider in outsiders:
            outsider.update()
            outsider.acknowledge(nurse.alarms)
        return all("no answer" in producer.errors() for producer in refused)

    until(all_have_given_up)
    assert not any(outsider.connected for outsider in outsiders)
    assert list(nurse.beds) == ["known"]
    assert not station.events(state="acknowledged")
    nurse.acknowledge(nurse.alarms)
    station.sees(state="acknowledged")


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "[::]", "ward.example", "127.0.0.1.example"])
def test_any_address_but_loopback_needs_keys(host):
    with pytest.raises(InputError, match="keys are required"):
        Link(f"tcp://{host}:7570")  # Only described: no socket is opened.


def test_keys_are_never_overwritten_and_a_secret_must_be_private(tmp_path):
    public, secret = make_keys(tmp_path / "bed")
    with pytest.raises(InputError, match="exist already"):
        make_keys(tmp_path / "bed")
    secret.chmod(0o644)
    for key, cause in ((secret, "chmod 600"), (public, "no secret key")):
        link = Link(f"ipc://{tmp_path}/s", key, public)
        with pytest.raises(InputError, match=cause), link.connect():
            pass


def test_a_damaged_key_is_named(tmp_path):
    public, secret = make_keys(tmp_path / "bed")
    public.write_text(f'curve\n    public-key = "{"~" * 40}"\n')
    link = Link(f"ipc://{tmp_path}/s", secret, public)
    with pytest.raises(InputError, match="damaged"), link.connect():
        pass


def test_listening_takes_the_place_of_no_file_and_no_other_station(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with Link(f"ipc://{tmp_path}/s").listen():
        for name, cause in (("notes", "a file is there"), ("s", "already in use")):
            with pytest.raises(InputError, match=cause), Link(f"ipc://{tmp_path}/{name}").listen():
                pass
    assert (tmp_path / "notes").read_text() == "mine"
