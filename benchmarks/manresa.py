"""The Manresa loop against a plain NumPy version of it, and how its cost grows. Run: python benchmarks/manresa.py

The plain version is written from the papers and shares no code with the library, so the tests use it as a second
solver too.
"""

import json
import sys
import time

import numpy as np
from scipy.integrate import solve_ivp

from wwtp_sim import simulate
from wwtp_sim.core.resources import resource
from wwtp_sim.scenario.loading import load_scenario

SAMPLE_H, SAMPLES = 0.2, 830


def plain_rates(_, state, q_r, q_i, s_i):
    s, x, x_d, x_b, x_r = state
    volume, area, purge = 7268, 2770.9, 36.487
    growth, decay = 0.1824 * s * x / (300 + s), 5e-5 * x**2 / s + 1.3333e-4 * x
    flux_d, flux_b = (area * 3.1563 * c * np.exp(-7.8567e-4 * c) for c in (x_d, x_b))
    return [
        -growth + 0.2 * decay + q_i * (s_i - s) / volume,
        0.5948 * growth - decay + (80 * q_i + x_r * q_r - (q_i + q_r) * x) / volume,
        ((q_i - purge) * (x_b - x_d) - flux_d) / (area * 2),
        ((q_i + q_r) * (x - x_b) + flux_d - flux_b) / (area * 1.5),
        ((q_r + purge) * (x_b - x_r) + flux_b) / area,
    ]


class PlainRules:
    def __init__(self, output):
        self.sets = np.moveaxis(np.array([rule["breakpoints"] for rule in output["rules"]]), 2, 0)
        self.consequents = np.array([[*rule["coefficients"], rule["offset"]] for rule in output["rules"]])
        first, left, right, last = self.sets
        self.open_left = (first == left) & (first == first.min(axis=0))
        self.open_right = (last == right) & (last == last.max(axis=0))

    def blend(self, point):
        first, left, right, last = self.sets
        below = np.where(self.open_left, 0, np.minimum(point - left, 0)) / np.maximum(left - first, 1e-9)
        above = np.where(self.open_right, 0, np.maximum(point - right, 0)) / np.maximum(last - right, 1e-9)
        logs = -7 * (below**2 + above**2).sum(axis=1)
        degrees = np.exp(logs - logs.max())
        return degrees @ self.consequents / degrees.sum()


def plain_case_1():
    """The ISE of x. Like the library, it blends both outputs' rules, and records the eigenvalues of each sample."""
    outputs = json.loads((resource("data") / "models" / "fm1.json").read_text("utf-8"))["outputs"]
    rules_s, rules_x = PlainRules(outputs["s"]), PlainRules(outputs["x"])
    state, q_r, horizon = np.array([55.01, 2000, 80, 600, 6000]), 570.0, 6
    a_r, weights = np.array([0.76, 0.96]), np.array([0, 1])
    internal, reference, rows = state[:2], state[:2], []
    for sample in range(SAMPLES):
        t, y, last = sample * SAMPLE_H, state[:2], q_r
        q_i = 1300 + 200 * np.sin(2 * np.pi * t / 24) + 60 * np.sin(2 * np.pi * (t - 1) / 7.3)
        s_i = 366.67 + 70 * np.sin(2 * np.pi * (t - 2) / 24) + 25 * np.sin(2 * np.pi * t / 5.1)
        setpoint = np.array([55, 1800 if sample < 150 else 2200 if sample < 400 else 2000])
        s, x = rules_s.blend(np.array([*y, q_i, s_i, last, last])), rules_x.blend(np.array([y[1], q_i, last]))
        a, b_now, b_last = np.array([s[:2], [0, x[0]]]), np.array([s[4], x[2]]), np.array([s[5], 0])
        drive = np.array([s[2] * q_i + s[3] * s_i + s[6], x[1] * q_i + x[3]])
        powers = [np.eye(2)]
        for _ in range(horizon):
            powers.append(powers[-1] @ a)
        total, lagging = sum(powers[:-1]), powers[-2] @ b_last
        target = setpoint + a_r**horizon * (reference - setpoint)
        error = target - y + internal - powers[-1] @ internal - total @ drive - lagging * last
        gain = total @ (b_now + b_last) - lagging
        share = weights * gain / (weights @ gain**2)
        q_r = np.clip(share @ error, 0, 1600)
        feedback = np.append(share @ powers[-1], share @ lagging)
        loop = np.vstack([np.column_stack([a, b_last]) - np.outer(b_now, feedback), -feedback])
        rows.append([y[1] - setpoint[1], *y, q_r, *abs(np.linalg.eigvals(loop))])
        internal = a @ internal + b_now * q_r + b_last * last + drive
        reference = setpoint + a_r * (reference - setpoint)
        state = solve_ivp(plain_rates, (0, SAMPLE_H), state, args=(q_r, q_i, s_i), rtol=1e-6).y[:, -1]
    return (np.array(rows)[:, 0] ** 2).sum()


def cpu_seconds(jobs, rounds=7):
    """The best of each job. They take turns, so that a busy spell hits all alike; the first round warms them."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            best[name] = min(best[name], time.process_time() - start)
    return best


def run_of(name, settings=None):
    scenario = load_scenario(name).with_settings(settings or {})
    return lambda: simulate(scenario)


def main():
    ise, plain_ise = simulate("case-1").metrics["ise_x"], plain_case_1()
    loops = {
        "FMBPC (case-1)": run_of("case-1"),
        "CLP, no limit binds (manresa)": run_of("manresa"),
        "CLP, a solve every sample (clp-1)": run_of("clp-1"),
        "PI": run_of("case-1", {"controller.kind": "pi"}),
    }
    others = {"plain": plain_case_1, "long horizon": run_of("case-1", {"controller.horizon": 250})}
    seconds = cpu_seconds(loops | others | {"long run": run_of("case-1", {"duration_h": 1660})})
    base = seconds["FMBPC (case-1)"]
    speed_up, horizon, length = (seconds[name] / base for name in ("plain", "long horizon", "long run"))
    checks = {
        f"ISE of x: {ise:.6g}, and {plain_ise:.6g} by the plain loop (within 0.1 %)": abs(ise / plain_ise - 1) < 1e-3,
        f"plain NumPy loop / this one: {speed_up:.1f} (at least 5)": speed_up >= 5,
        f"H = 250 / H = 6: {horizon:.2f} (at most 2)": horizon <= 2,
        f"ten times as long: {length:.1f} times the time (at most 13)": length <= 13,
    }
    for name in loops:
        print(f"{seconds[name] / SAMPLES * 1e6:6.0f} µs a sample, whole loop: {name}")
    for line, met in checks.items():
        print(f"{'met   ' if met else 'MISSED'} {line}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
