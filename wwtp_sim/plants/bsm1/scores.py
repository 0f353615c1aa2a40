"""The benchmark's evaluation."""

from operator import itemgetter

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.metrics import Metric, Summary, mean_of
from wwtp_sim.plants.bsm1.equations import SAMPLE_D
from wwtp_sim.plants.bsm1.settings import FLOW, MG_L, TRANSFER
from wwtp_sim.process.figures import effort, hours_over_limit, mean_error

PERMITS = {"s_nh": "ammonium", "n_tot": "total nitrogen", "tss": "solids", "cod": "COD", "bod": "BOD5"}
PERMITTED = {f"{name}_e": f"{name}_permit" for name in PERMITS}  # each signal's limit
_EVERY = 15  # the benchmark takes violations and percentiles from a sample each quarter of an hour


def _error(c: Columns, name: str) -> Array:
    """A loop without a set-point has no error."""
    return np.nan_to_num(c.get(f"{name}_setpoint", c[name]) - c[name])


def _loop_metrics(short: str, name: str, what: str) -> tuple[Metric, Metric]:
    iae = Metric(
        f"iae_{short}", f"IAE of {what}", "mg/l·d", f"The integral of the size of the true {what}'s error.",
        lambda c: abs(_error(c, name)) * SAMPLE_D, "sum",
    )  # fmt: skip
    ise = Metric(
        f"ise_{short}", f"ISE of {what}", "(mg/l)²·d", f"The integral of the square of the true {what}'s error.",
        lambda c: _error(c, name) ** 2 * SAMPLE_D, "sum",
    )  # fmt: skip
    return iae, ise


def _effluent_mean(name: str, what: str) -> Metric:
    help = "In the effluent, weighted by its flow."
    return Metric(f"mean_{name}_e", f"Mean {what}", MG_L, help, itemgetter(f"{name}_e"), weight="q_e")


def _over(c: Columns, name: str) -> Array:
    return (c[f"{name}_e"] > c[f"{name}_permit"]).astype(float)


def _violations(name: str, what: str) -> tuple[Summary, Summary]:
    days = Summary(
        f"days_over_{name}", f"Time over, {what}", "d", f"The time with the effluent's {what} above its permit.",
        lambda c: _over(c, name)[::_EVERY].sum() * _EVERY * SAMPLE_D,
    )  # fmt: skip
    count = Summary(
        f"violations_{name}", f"Violations, {what}", "spells", "The number of separate spells above the permit.",
        lambda c: float((np.diff(_over(c, name)[::_EVERY], prepend=0) > 0).sum()),
    )  # fmt: skip
    return days, count


def _percentile(name: str) -> Summary:
    return Summary(
        f"p95_{name}", f"95th percentile, {PERMITS[name]}", MG_L, "The effluent is below this for 95 % of the time.",
        lambda c: float(np.percentile(c[f"{name}_e"][::_EVERY], 95, method="hazen")),
    )  # fmt: skip


METRICS = (
    Metric("eqi", "Effluent quality", "kg/d", "Pollution units discharged, EQI.", itemgetter("eq"), live=True),
    Metric("iqi", "Influent quality", "kg/d", "Pollution units received, IQI.", itemgetter("iq"), level=True),
    Metric("ae", "Aeration energy", "kWh/d", "For the air of all tanks, AE.", itemgetter("aeration"), live=True),
    Metric("pe", "Pumping energy", "kWh/d", "For both recycles and the waste, PE.", itemgetter("pumping")),
    Metric(
        "me", "Mixing energy", "kWh/d", "For the tanks with too little air to stay mixed, ME.",
        lambda c: 24 * c["power"] - c["aeration"] - c["pumping"],
    ),
    Metric("sp", "Sludge production", "kg/d", "Solids wasted or stored, SP.", itemgetter("sludge")),
    Metric("oci", "Overall cost", "points", "AE + PE + ME + 5 SP + 3 × the carbon.", itemgetter("cost"), live=True),
    *_loop_metrics("o", "s_o", "oxygen"),
    mean_error("s_o", "oxygen", MG_L, "mae_o"),
    Metric("max_error_o", "Worst oxygen error", MG_L, "The largest miss.", lambda c: abs(_error(c, "s_o")), "max"),
    *_loop_metrics("no", "s_no", "nitrate"),
    effort("Blower", "kla", "KLa", TRANSFER),
    hours_over_limit(PERMITTED, "The time with any of the five permits exceeded."),
    Metric("energy_kwh", "Energy", "kWh", "Aeration, pumping and mixing.", itemgetter("power"), "integral"),
    *(_effluent_mean(name, what) for name, what in (PERMITS | {"s_no": "nitrate"}).items()),
    mean_of("kla", "Mean air", TRANSFER, level=True),
    mean_of("q_a", "Mean internal recycle", FLOW, level=True),
    mean_of("q_i", "Mean inflow", "m³/h", level=True),
)  # fmt: skip

SUMMARIES = (
    *(summary for name, what in PERMITS.items() for summary in _violations(name, what)),
    *map(_percentile, ("s_nh", "n_tot", "tss")),
)
