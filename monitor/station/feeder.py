"""The producer process of `ecgmon replay` and `ecgmon demo`."""

import os
import sys

from monitor.station.processes import take_task
from replay.errors import Complaints
from replay.producer.link import Link
from replay.producer.playlist import Playlist, produce
from replay.sources import SourceOptions


def main() -> int:
    """Open the inputs, say on standard output that there is something to send, and send it."""
    task = take_task()
    fields = task["playlist"]
    leads = fields["options"]["leads"]
    options = SourceOptions(**{**fields["options"], "leads": leads and tuple(leads)})
    complaints = Complaints()
    senders = Playlist(**{**fields, "options": options}).open(complaints)
    if senders:
        if task["stderr"]:  # From here on the dashboard has the terminal.
            os.dup2(os.open(task["stderr"], os.O_WRONLY | os.O_APPEND), sys.stderr.fileno())
        os.write(sys.stdout.fileno(), b"opened\n")
        produce(Link(task["address"]), senders, complaints)
    return complaints.exit_code


if __name__ == "__main__":
    # A reader may still be blocked on standard input, which a normal exit would trip over.
    os._exit(main())
