"""Fuzzy models for a live run: carrying one, and identifying one in a job while the run goes on."""

from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.jobs import pool
from wwtp_sim.jobs.pool import Json, Progress, call
from wwtp_sim.live.host import Host, Task
from wwtp_sim.live.run import Work
from wwtp_sim.live.session import Session
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.models import MODEL, lacks_model, leaves_models, model_for, with_models
from wwtp_sim.storage.runs import packed_start


def carry(host: Host, session: Session, model: FuzzyModel, name: str) -> Work[str]:
    """Returns the name to set as `controller.model`."""
    start, name = session.run.start.carrying(model, name)
    if start is not session.run.start:
        with session.occupied():
            session.carry(start, (yield from host.in_thread(packed_start, start)))
    return name


def opened(host: Host, scenario: Scenario) -> Work[Scenario]:
    """With the models that it leaves to be identified, as a run on the command line has them."""
    if not (yield from host.in_thread(leaves_models, scenario)):
        return scenario
    job = host.identifier.submit(pool.Task(call(_with_models, (yield from host.in_thread(scenario.to_dict)))))
    while not job.ended.is_set():
        yield False
    if job.state != "done":
        raise InputError(job.message)
    return (yield from host.in_thread(Scenario.from_dict, job.value))


def identify_if_needed(host: Host, session: Session) -> None:
    """It is tried once for each change, so a failure is shown until the next."""
    run, now = session.run, (session.epoch, session.revision, session.run.simulation.events_done)
    if now == session.identified_for or (session.identifying and not session.identifying["failure"]):
        return
    session.identifying, session.identified_for = None, now
    if lacks_model(run.config()) and not _replays_its_wait(session):
        session.identifying = {"share": 0.0, "failure": ""}
        host.tasks.append(Task(session.id, _identify(host, session)))


def _replays_its_wait(session: Session) -> bool:
    """A saved run that is played again has the end of its wait among the events to come."""
    run = session.run
    coming = (event.key for event in run.start.events if event.at_h > run.simulation.time_h)
    return bool({MODEL, "controller.kind"} & set(coming)) and all(event.key != MODEL for event in run.made)


def _identify(host: Host, session: Session) -> Work[None]:
    def wanted() -> bool:
        return host.sessions.get(session.id) is session and session.epoch == epoch

    epoch, present = session.epoch, (yield from host.in_thread(session.run.present().to_dict))
    job = host.identifier.submit(pool.Task(call(_identified, present)))
    while wanted() and (not job.ended.is_set() or session.busy or host.overdue(session.id)):
        session.identifying = {"share": job.share, "failure": ""}
        yield False
    job.stop()
    try:
        if wanted() and lacks_model(session.run.config()):
            if job.state != "done":
                raise InputError(job.message)
            model = FuzzyModel.from_dict(job.value)
            yield from session.change([(MODEL, (yield from carry(host, session, model, model.name)))])
        session.identifying = None
    except InputError as error:
        session.identifying = {"share": 1.0, "failure": str(error)}


def _identified(progress: Progress, scenario: Json) -> Json:
    return model_for(Scenario.from_dict(scenario).config, progress).to_dict()


def _with_models(progress: Progress, scenario: Json) -> Json:
    return with_models(Scenario.from_dict(scenario)).to_dict()
