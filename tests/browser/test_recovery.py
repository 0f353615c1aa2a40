"""An open page goes on by itself after its worker, or its whole server, was killed."""

import psutil

from tests.support.server import Server

BANNER = "document.getElementById('banner')"


def goes_on(room, run, shown, epoch):
    room.until(f"run.state.epoch !== {epoch!r} && run.columns.x.length > {len(shown) + 5} && {BANNER}.hidden")
    assert room.read("run.id") == run
    assert room.read("run.columns.x")[: len(shown)] == shown
    assert room.read("run.setup.settings['setpoints.x']") == 2250
    room.until(f"trace('x').y.at(-1) !== {shown[-1]}")


def test_a_page_outlives_a_killed_worker_and_a_killed_server(open_room, tmp_path):
    with Server(tmp_path / "data") as server:
        room = open_room(server.url)
        room.expected += ["503", "net::ERR_"]
        room.type("setpoints.x", 2250)
        room.until("trace('x_setpoint')?.y.includes(2250)")
        before = room.read("[run.id, run.columns.x, run.state.epoch]")
        for worker in server.workers():
            worker.kill()
        goes_on(room, *before)

        before = room.read("[run.id, run.columns.x, run.state.epoch]")
        processes = [psutil.Process(server.process.pid), *server.workers()]
        for process in processes:
            process.suspend()  # so that none sees another end
        for process in processes:
            process.kill()
        room.until(f"{BANNER}.textContent.includes('connection to the server is lost')")
    with Server(tmp_path / "data", server.port):
        goes_on(room, *before)
        room.type("setpoints.x", 2000)
        room.until("trace('x_setpoint').y.includes(2000)")
