"""What a user's program, on their own machine, may ask of a run: to look, and to move it on by one sample."""

from typing import TypedDict

from wwtp_sim.core.arrays import Row
from wwtp_sim.core.errors import InputError
from wwtp_sim.live.host import Host
from wwtp_sim.live.requests import request
from wwtp_sim.live.run import Work
from wwtp_sim.live.session import Session


class Seen(TypedDict):
    seen: Row
    done: bool  # the run has ended, or its scenario has given it to another controller


@request
def look(host: Host, run: str) -> Work[Seen]:
    return _seen((yield from _external(host, run)))


@request
def move(host: Host, run: str, inputs: object) -> Work[Seen]:
    session = yield from _external(host, run)
    try:
        session.move(inputs)
    except InputError as error:
        session.refused_move = str(error)
        raise
    return _seen(session)


def _external(host: Host, run: str) -> Work[Session]:
    session = yield from host.available(run)
    if not session.run.external:
        raise InputError(
            f"This run is under the controller {session.run.config().controller_kind}; for a program to move it, set "
            'controller.kind to "external" (Your own program).'
        )
    with session.occupied():
        yield from session.mend()
    return session


def _seen(session: Session) -> Seen:
    return {"seen": session.run.simulation.seen(), "done": session.ended or not session.run.external}
