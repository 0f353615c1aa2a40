"""Students who use the server as the page does, cheaply enough to share its two cores."""

import asyncio
import random
import time
from dataclasses import dataclass, field

import orjson

POLL_S, STEER_S = 0.25, (2, 6)
SETPOINT_S = 20  # as in assets/js/room/step-response.js
# By plant: the scenario, and the set-point that is steered, with its range.
PLANTS = {
    "manresa": ("manresa", "setpoints.x", 1700, 2200),
    "reduced-asm1": ("reduced-asm1-free", "setpoints.x", 1450, 1600),
    "bsm1": ("bsm1", "setpoints.s_o", 1.5, 2.5),
    "nitrogen": ("nitrogen-free", "setpoints.o_2", 1.5, 2.5),
}


class Connection:
    """HTTP/1.1. Unless it is `kept`, each request opens a new one, as curl, urllib and MATLAB do."""

    def __init__(self, port, kept):
        self._port, self._kept, self._streams = port, kept, None

    async def ask(self, path, body=None, parse=orjson.loads):
        self._streams = self._streams or await asyncio.open_connection("127.0.0.1", self._port)
        reader, writer = self._streams
        data = b"" if body is None else orjson.dumps(body)
        head = f"{'GET' if body is None else 'POST'} {path} HTTP/1.1\r\nHost: 127.0.0.1:{self._port}\r\n"
        head += f"Content-Type: application/json\r\nContent-Length: {len(data)}\r\n" if data else ""
        head += "" if self._kept else "Connection: close\r\n"
        writer.write(f"{head}Sec-Fetch-Site: same-origin\r\nCookie: wwtp_visitor={'v' * 32}\r\n\r\n".encode() + data)
        head = await reader.readuntil(b"\r\n\r\n")
        content = await reader.readexactly(int(head.partition(b"Content-Length: ")[2].partition(b"\r")[0]))
        if not self._kept:
            self.close()
        if head[9:12] != b"200":
            raise ConnectionError(f"{head[9:12].decode()} {content.decode().strip()}")
        return parse(content)

    def close(self):
        if self._streams:
            self._streams[1].close()
            self._streams = None


@dataclass
class Student:
    plant: str = "manresa"
    speed: float | None = None  # None is the plant's default
    reconnects: bool = False
    tunes: bool = False  # it steers a_r in place of the set-point
    polls_s: list = field(default_factory=list)
    changes_s: list = field(default_factory=list)
    responses_s: list = field(default_factory=list)
    opening_s: float = 0.0
    misplaced: int = 0  # samples lost or doubled
    pace: float = 0.0  # plant time gained, as a share of what was asked for
    error: str = ""

    async def attend(self, port, seed, until, arrival_s=2.0):
        """Arrive, open a run, and poll and steer it until the monotonic clock reads `until`."""
        chance, connection = random.Random(seed), Connection(port, kept=not self.reconnects)
        await asyncio.sleep(chance.uniform(0, arrival_s))
        second, wanted = Connection(port, kept=not self.reconnects), asyncio.Queue()
        beside = asyncio.create_task(self._ask_for_step_responses(second, wanted))
        try:
            await self._use(connection, chance, until, wanted)
            if beside.done():
                beside.result()
        except (OSError, EOFError) as error:
            self.error = str(error) or repr(error)
        finally:
            beside.cancel()
            connection.close()
            second.close()

    async def _ask_for_step_responses(self, connection, wanted):
        """Beside the polls. One request serves all the changes that were made during the last."""
        while path := await wanted.get():
            while not wanted.empty():
                wanted.get_nowait()
            asked = time.monotonic()
            await connection.ask(path)
            self.responses_s.append(time.monotonic() - asked)

    async def _use(self, connection, chance, until, wanted):
        scenario, key, low, high = PLANTS[self.plant]
        if self.tunes:
            key, low, high = "controller.a_r_s", 0.1, 0.9
        began = due = time.monotonic()
        opened = await connection.ask("/api/runs", {"scenario": scenario, "speed": self.speed, "start_h": None})
        path, steer_at = f"/api/runs/{opened['id']}", time.monotonic() + chance.uniform(0, STEER_S[1])
        cursor, revision, first, last_h, step_h = 0, "", None, None, None
        while (asked := time.monotonic()) < until:
            if changed := first and asked >= steer_at:
                await connection.ask(f"{path}/events", {"set": key, "value": round(chance.uniform(low, high), 1)})
                self.changes_s.append(time.monotonic() - asked)
                asked = time.monotonic()
                steer_at = asked + chance.uniform(*STEER_S)
            reply = await connection.ask(f"{path}/samples?after={cursor}&view={revision}")
            now = time.monotonic()
            self.polls_s.append(now - asked)
            if changed and now > due and (followed := reply.get("setup", {}).get("followed")):
                due = now + SETPOINT_S * (not self.tunes)
                wanted.put_nowait(f"/page/runs/{opened['id']}/step_response?output={followed[0]}")
            if not reply.get("busy"):
                state, times = reply["state"], reply["columns"]["time_h"]
                if state["notice"]:
                    raise ConnectionError(state["notice"])
                step_h = step_h or times[1] - times[0]
                for time_h in times:
                    self.misplaced += last_h is not None and abs(time_h - last_h - step_h) > step_h / 100
                    last_h = time_h
                cursor, revision = reply["cursor"], state["revision"]
                if first is None:
                    first, self.opening_s = (now, state["clock_h"]), now - began
                else:
                    self.pace = (state["clock_h"] - first[1]) / ((now - first[0]) * state["speed"])
            period_s = reply.get("poll_s", POLL_S)
            await asyncio.sleep(min(max(0.02, asked + period_s - now), max(steer_at - now, 0) if first else POLL_S))
