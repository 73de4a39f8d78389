"""The dashboard process of a station that was started with one."""

import signal

from monitor.dashboard.app import run_dashboard
from monitor.station.processes import take_task
from monitor.station.viewer import open_viewer
from replay.producer.link import Link

signal.signal(signal.SIGINT, signal.SIG_IGN)  # The station hears it too, and ends this process.
with open_viewer(Link(take_task(if_orphaned=signal.SIGTERM)["address"])) as viewer:
    while not viewer.connected:  # Bad input must find the terminal as it was.
        viewer.update(wait_s=0.02)
    run_dashboard(viewer)
