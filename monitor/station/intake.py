"""The station's side of the producer protocol: admission, credit and acknowledgement."""

from collections.abc import Callable

from monitor.config.profile import Config
from monitor.journal.recorder import RECENT_S
from monitor.station.bed import Bed, StartCourse, stream_of
from replay.errors import InputError
from replay.producer import frames
from replay.producer.frames import End, FrameError, Hello, SampleFrame
from replay.stream import StreamInfo

_HELD_BYTES_PER_SAMPLE = 8


def buffer_bytes(stream: StreamInfo) -> float:
    """What a bed counts towards `station.max_buffer_mb`."""
    return stream.fs * len(stream.leads) * RECENT_S * _HELD_BYTES_PER_SAMPLE


class Intake:
    """Holds the beds."""

    def __init__(
        self, config: Config, start_course: StartCourse, send: Callable[[bytes, bytes], None]
    ) -> None:
        self.beds: dict[str, Bed] = {}
        self._config = config
        self._start_course = start_course
        self._send = send

    def take(self, frame: Hello | SampleFrame | End, peer: bytes, now: float) -> None:
        """Take a producer's frame, and answer it."""
        bed = self.beds.get(frame.bed)
        if isinstance(frame, Hello):
            self._greet(bed, frame, peer, now)
        elif bed is None or bed.peer != peer:
            self._send(peer, frames.encode("unknown", bed=frame.bed))
        elif isinstance(frame, SampleFrame):
            self._add(bed, frame, now)
        elif frame.seq > bed.next_seq:
            self._tell_place("welcome", bed)
        else:
            bed.end(frame.fault)
            self._send(peer, frames.encode("ended", bed=bed.name))

    def release(self, bed: Bed) -> None:
        """Send the ack that is owed, once there is room: holding it back is the back-pressure."""
        if bed.owes_ack and bed.next_seq <= bed.limit:
            bed.owes_ack = False
            self._tell_place("ack", bed)

    def control(self, bed: Bed, action: str, value: float | str | None = None) -> None:
        """Steer a producer that has said that it can be steered."""
        if bed.hello.steerable and not bed.ended:
            self._send(bed.peer, frames.encode("control", bed=bed.name, action=action, value=value))

    def _add(self, bed: Bed, frame: SampleFrame, now: float) -> None:
        try:
            bed.add(frame, now)
        except FrameError as error:
            if error.reason != "out_of_order":
                raise
            self._tell_place("welcome", bed)
            return
        bed.owes_ack = True
        self.release(bed)

    def _greet(self, bed: Bed | None, hello: Hello, peer: bytes, now: float) -> None:
        try:
            if bed and bed.goes_on_with(hello, peer):
                bed.greet(hello, peer, now)
            elif bed and bed.peer != peer and bed.is_taken(now):
                self._refuse(hello, peer, "another producer has this bed", taken=True)
                return
            else:
                bed = self._admit(bed, hello, peer, now)
        except InputError as error:
            self._refuse(hello, peer, str(error), taken=False)
            return
        self._tell_place("welcome", bed)

    def _admit(self, bed: Bed | None, hello: Hello, peer: bytes, now: float) -> Bed:
        limits, stream = self._config.station, stream_of(hello)
        others = [other.course.stream for other in self.beds.values() if other is not bed]
        if len(others) >= limits.max_beds:
            raise InputError(f"the station is at its limit of {limits.max_beds} beds")
        if sum(map(buffer_bytes, (*others, stream))) > limits.max_buffer_mb * 1e6:
            raise InputError(f"the station is at its limit of {limits.max_buffer_mb} MB of samples")
        if bed:
            bed.hand_over(hello, peer, now)
        else:
            bed = self.beds[hello.bed] = Bed(hello, peer, now, self._config, self._start_course)
        return bed

    def _refuse(self, hello: Hello, peer: bytes, reason: str, taken: bool) -> None:
        self._send(peer, frames.encode("refused", bed=hello.bed, reason=reason, taken=taken))

    def _tell_place(self, frame_type: str, bed: Bed) -> None:
        frame = frames.encode(frame_type, bed=bed.name, seq=bed.next_seq, limit=bed.limit)
        self._send(bed.peer, frame)
