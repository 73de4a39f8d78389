"""The way that a station runs on Windows, forced here."""

import json
import os
import signal

import pytest
import zmq

from monitor.station.private_link import PrivateLink
from replay.errors import InputError
from replay.producer.link import Link, make_keys, try_send
from tests.station.ward import alive, until


@pytest.fixture
def portable(monkeypatch):
    monkeypatch.setenv("ECGMON_PORTABLE", "1")


def test_a_private_link_on_loopback_takes_its_own_key_and_no_other(portable, tmp_path):
    private = PrivateLink(tmp_path, "hub")
    with private.server.listen() as server:
        own = private.client(server)
        assert own.address.startswith("tcp://127.0.0.1:")
        stranger = Link(own.address, make_keys(tmp_path / "stranger")[1], own.trusted)
        for link in (Link(own.address), stranger):
            with link.connect() as socket:
                monitor = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
                until(lambda s=socket, m=monitor: [try_send(s, b"stranger"), m.poll(10)][1])
                socket.disable_monitor()
                monitor.close(0)
        with own.connect() as socket:
            until(lambda: try_send(socket, b"own"))
            assert server.recv_multipart()[1] == b"own"


def test_a_folder_whose_name_has_too_many_bytes_for_a_socket_gets_tcp(tmp_path_factory):
    short = tmp_path_factory.mktemp("s")
    assert PrivateLink(short, "hub").server.address.startswith("ipc://")
    folder = short / ("é" * (95 - len(str(short))))
    assert len(str(folder / "hub")) < 104 < len(os.fsencode(folder))
    assert PrivateLink(folder, "hub").server.address.startswith("tcp://127.0.0.1:")


def test_ipc_is_refused_by_name(portable):
    with pytest.raises(InputError, match="no ipc://; use tcp"):
        Link("ipc://somewhere")


@pytest.mark.slow
def test_a_replay_gives_the_same_events_and_its_workers_are_replaced(portable, ward, ecgmon):
    options = ("sim:demo", "--leads", "II", "--format", "jsonl")
    replay = ward.start("replay", *options, "--speed", "20", "--journal", ward.journal)
    replay.sees(kind="vt")
    assert {each.family.name for each in replay.net_connections("all")} >= {"AF_INET"}
    replay.child("fast").kill()
    assert (replay.wait(), replay.errors()) == (0, "")
    live = [event for event in replay.events() if event.get("kind") != "analyzer_down"]
    assert sorted(map(json.dumps, live)) == sorted(ecgmon("analyze", *options).stdout.splitlines())


@pytest.mark.slow
def test_ctrl_c_for_the_whole_console_stops_all_in_order(portable, ward):
    options = ("--format", "jsonl", "--speed", "5", "--journal", ward.journal)
    demo = ward.start("demo", *options, start_new_session=True)
    demo.sees(analyzer="ventricular")
    children = demo.children()
    os.killpg(demo.pid, signal.SIGINT)
    assert (demo.wait(), demo.errors(), alive(children)) == (0, "", [])
