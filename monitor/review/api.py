"""What the page may ask for and store. It is no public interface."""

import asyncio
import contextlib
import hashlib
import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, TypeVar

from aiohttp import web
from pydantic import BaseModel, Field

from monitor.events import NAME, Values
from monitor.journal import judgements
from monitor.journal.reader import BedRecord, JournalReader
from monitor.review.alert_queue import AlertQueue
from monitor.review.overview import Overviews
from monitor.review.references import References
from monitor.review.stretch import LONGEST_S, end_of, stretch_of
from monitor.scoring import judged
from monitor.scoring.assessment import Protocol
from replay.errors import InputError

Result = TypeVar("Result")

_Number = Annotated[int, Field(ge=0, lt=2**63)]
_Time = Annotated[float, Field(ge=-LONGEST_S, lt=1e12)]
_Note = Annotated[str, Field(max_length=2000)]


class _Bed(BaseModel):
    run: _Number
    bed: str


class _Stretch(_Bed):
    start_s: _Time
    end_s: _Time


class _Missed(_Stretch):
    kind: Annotated[str, Field(pattern=f"^{NAME.pattern}$")]
    note: _Note = ""


class _Judgement(BaseModel):
    run: _Number
    id: str
    verdict: judgements.Verdict | None
    note: _Note = ""


class _Removal(BaseModel):
    id: _Number


class _JournalThread:
    """A thread with a reader of its own, as SQLite wants it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._thread = ThreadPoolExecutor(1)
        self._stack = contextlib.ExitStack()
        self._opened: tuple[object, JournalReader] | None = None

    async def call(self, work: Callable[[JournalReader], Result]) -> Result:
        return await asyncio.wrap_future(self._thread.submit(lambda: work(self._reader())))

    def close(self) -> None:
        self._thread.submit(self._stack.close)
        self._thread.shutdown()

    def _reader(self) -> JournalReader:
        # An old journal is read from a copy, which is slow to make and shows no later change.
        stamp = [_stamp(path) for path in (self._path, Path(f"{self._path}-wal"))]
        if self._opened is None or self._opened[0] != stamp:
            self._opened = None
            self._stack.close()
            self._opened = stamp, self._stack.enter_context(JournalReader(self._path))
        return self._opened[1]


class Api:
    """One journal, or one run of it."""

    def __init__(self, path: Path, run: int | None, protocol: Protocol) -> None:
        self._path, self._run = path, run
        self._queue = AlertQueue(path.name, run)
        self._overviews = Overviews()
        self._references = References(protocol)
        # Neither a day's overview nor a wait for the journal's lock holds up the trace.
        self._traces, self._surveys, self._alerts = (_JournalThread(path) for _ in range(3))

    def routes(self, prefix: str) -> list[web.RouteDef]:
        """All requests, under `prefix`."""
        return [
            web.get(f"{prefix}/journal", self._journal),
            web.get(f"{prefix}/stretch", self._stretch),
            web.get(f"{prefix}/overview", self._overview),
            web.get(f"{prefix}/disagreements", self._disagreements),
            web.get(f"{prefix}/judgements.csv", self._csv),
            web.post(f"{prefix}/judge", self._judge),
            web.post(f"{prefix}/add-missed", self._add_missed),
            web.post(f"{prefix}/remove-missed", self._remove_missed),
        ]

    def close(self) -> None:
        """Finish what is being stored."""
        for thread in (self._traces, self._surveys, self._alerts):
            thread.close()

    async def _journal(self, request: web.Request) -> web.Response:
        text = await self._alerts.call(lambda journal: json.dumps(self._queue.read(journal)))
        version = f'"{hashlib.sha256(text.encode()).hexdigest()}"'
        if request.headers.get("If-None-Match") == version:
            return web.Response(status=304)
        return web.json_response(text=text, headers={"ETag": version})

    async def _stretch(self, request: web.Request) -> web.Response:
        asked = _Stretch.model_validate(dict(request.query))

        def read(journal: JournalReader) -> Values:
            bed, span = self._bed(journal, asked), (asked.start_s, asked.end_s)
            marks = self._references.marks(bed, *span)
            return stretch_of(journal, bed, *span) | {"reference": marks}

        return web.json_response(await self._traces.call(read))

    async def _overview(self, request: web.Request) -> web.Response:
        return await self._survey(request, self._overviews.read)

    async def _disagreements(self, request: web.Request) -> web.Response:
        return await self._survey(request, self._references.disagreements)

    async def _survey(
        self, request: web.Request, read: Callable[[JournalReader, BedRecord], object]
    ) -> web.Response:
        asked = _Bed.model_validate(dict(request.query))
        found = await self._surveys.call(lambda journal: read(journal, self._bed(journal, asked)))
        return web.json_response(found)

    async def _csv(self, _request: web.Request) -> web.Response:
        rows = await self._alerts.call(lambda _: judged.read_judged(self._path, self._run))
        return web.Response(text=judged.as_csv(rows), content_type="text/csv")

    async def _judge(self, request: web.Request) -> web.Response:
        given = _Judgement.model_validate_json(await request.read())

        def store(journal: JournalReader) -> None:
            if not self._queue.holds(journal, given.run, given.id):
                raise InputError(f"run {given.run} has no such alert")
            judgements.judge(self._path, given.run, given.id, given.verdict, given.note)

        return web.json_response(await self._alerts.call(store))

    async def _add_missed(self, request: web.Request) -> web.Response:
        given = _Missed.model_validate_json(await request.read())

        def store(journal: JournalReader) -> int:
            bed = self._bed(journal, given)
            span = max(given.start_s, bed.start_s), min(given.end_s, end_of(journal, bed))
            if span[0] >= span[1]:
                raise InputError("an event must end after its start, and lie in the recording")
            return judgements.add_missed(
                self._path, bed.run, bed.bed, given.kind, *span, given.note
            )

        return web.json_response(await self._alerts.call(store))

    async def _remove_missed(self, request: web.Request) -> web.Response:
        given = _Removal.model_validate_json(await request.read())
        await self._alerts.call(lambda _: judgements.remove_missed(self._path, given.id))
        return web.json_response(None)

    def _bed(self, journal: JournalReader, asked: _Bed) -> BedRecord:
        for bed in journal.beds(asked.run) if self._run in (None, asked.run) else ():
            if bed.bed == asked.bed:
                return bed
        raise InputError(f"run {asked.run} has no bed {asked.bed}")


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        stat = path.stat()
    except OSError:
        return None
    return (stat.st_mtime_ns, stat.st_size) if stat.st_size else None
