"""The baseline of slider.py: the obvious Dash design, a dcc.Interval that rebuilds the figures, on the same worker."""

import logging
import threading

import waitress
from dash import Dash, Input, Output, State, dcc, html

WINDOW = 360
STRIPS = (("s", "s_setpoint", "s_reference"), ("x", "x_setpoint", "x_reference"), ("q_r", "q_r_max"), ("q_i", "s_i"))


def figures(columns):
    data = [
        {"name": name, "x": columns["time_h"], "y": columns[name], "yaxis": f"y{strip + 1}"}
        for strip, names in enumerate(STRIPS)
        for name in names
    ]
    axes = {f"yaxis{strip + 1}": {"domain": [0.76 - strip / 4, 1 - strip / 4]} for strip in range(len(STRIPS))}
    latest = {name: values[-1] for name, values in columns.items()}
    real, imaginary = ([v for name, v in latest.items() if name.endswith(part)] for part in ("_re", "_im"))
    betas = {name: value for name, value in latest.items() if name.startswith("beta")}
    return (
        {"data": data, "layout": axes | {"showlegend": False, "uirevision": 1}},
        {"data": [{"x": real, "y": imaginary, "mode": "markers"}]},
        {"data": [{"type": "bar", "x": list(betas), "y": list(betas.values())}]},
    )


def start(server):
    """Serve the page from a thread, and return its address."""
    app = Dash(__name__, update_title=None)
    app.layout = lambda: html.Div(
        [
            dcc.Store(id="run", data=server.start_run(start_h=72)),
            dcc.Store(id="cursor", data=0),
            dcc.Interval(id="tick", interval=250),
            dcc.Slider(400, 3000, 10, value=1900, id="setpoint", updatemode="drag", marks=None),
            html.Div(
                [dcc.Graph(id="plot", style={"flex": 2, "height": 700}), dcc.Graph(id="poles"), dcc.Graph(id="rules")],
                style={"display": "flex"},
            ),
        ]
    )

    @app.callback(Input("setpoint", "value"), State("run", "data"), prevent_initial_call=True)
    def steer(value, run):
        server.ok(f"/api/runs/{run}/events", {"set": "setpoints.x", "value": value})

    @app.callback(
        [*(Output(name, "figure") for name in ("plot", "poles", "rules")), Output("cursor", "data")],
        Input("tick", "n_intervals"),
        State("run", "data"),
        State("cursor", "data"),
    )
    def redraw(_, run, cursor):
        reply = server.samples(run, max(cursor - WINDOW, 0))
        return [*figures(reply["columns"]), reply["cursor"]]

    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    listener = waitress.create_server(app.server, host="127.0.0.1", port=0)
    threading.Thread(target=listener.run, daemon=True).start()
    return f"http://127.0.0.1:{listener.effective_port}/"
