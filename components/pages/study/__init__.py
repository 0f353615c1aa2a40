"""Many runs of one scenario: sweeps and Monte Carlo draws."""

from typing import Any

from dash import html

from components.pages.study import form, results

TITLE = "Study"


def layout() -> Any:
    return html.Div([form.layout(), results.layout()], className="what-if study-page")
