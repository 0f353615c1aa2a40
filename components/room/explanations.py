"""The button that says what a panel shows. assets/js/room/explain.js adds the help of the panel's own parts."""

from typing import Any

from dash import html

from components.widgets import icon, tagged

# A title, then paragraphs.
_TEXTS = {
    "settings": (
        "The settings",
        "A change acts at the next sample. You may type a value beyond a slider's range. "
        "The Learn page has a glossary.",
    ),
    "status": (
        "The sentence and the scores",
        "The sentence is about the true values at the last sample. “In the long run” is where the plant would come to "
        "rest if the load stayed as it is.",
        "The scores add up as the run goes on, and less is better. "
        "The error is the gap to the set-point: ISE adds up its square, IAE its size, and MAE is its mean size.",
        "“Out of permit” compares the true effluent with its permit. An alarm compares a sensor's reading with a limit "
        "of its own, so either can come without the other. The alarm list shows both.",
    ),
    "eigenvalues": (
        "The eigenvalues",
        "Freeze the loop at this sample and nudge it: each eigenvalue λ is the factor by which a part of the nudge "
        "is multiplied at every sample. Inside the circle it dies away, the more slowly the nearer to 1; "
        "outside it grows. Across is the real part, and upward the imaginary part, which means a swing.",
        "The open loop is the plant or its model with no controller. The applied loop is the one that this controller "
        "closes. The published loop is the papers' formula for it, where that differs.",
        "The second plot enlarges the dotted box. None of this proves anything about large moves of the true plant.",
    ),
    "activations": (
        "The rule activations",
        "A fuzzy model is a blend of simple rules, each right for one kind of situation. A rule's activation is its "
        "share in the blend, and the shares of one output add up to 1.",
        "Each row is a rule: darker is a greater share, and the bar is its share now. The Model page has the rules.",
    ),
    "faults": ("The faults", "A fault lasts until you set it back. Only the storm passes by itself."),
    "figures": ("The operator's figures", "Each is for the last sample."),
}


def explanation(name: str) -> Any:
    title, *paragraphs = _TEXTS[name]
    attributes = {"aria-label": f"Explain: {title}", "data-title": title, "data-explains": "\n".join(paragraphs)}
    return tagged(html.Button, attributes, icon("question-circle"), title="What is this?", className="explain")
