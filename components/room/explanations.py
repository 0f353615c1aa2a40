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
        "The sentence",
        "The sentence is about the true values at the last sample. “In the long run” is where the plant would come to "
        "rest if the load stayed as it is.",
    ),
    "scores": (
        "The scores",
        "Of every score, less is better. An error is the gap between a signal and its set-point.",
        "After a change, the run without it goes on as a faint line. The table then gives each score since the change, "
        "and in brackets its difference from the faint run's: a negative one means that the change has helped.",
        "“Out of permit” compares the true effluent with its permit. An alarm compares a sensor's reading with a limit "
        "of its own, so either can come without the other. The alarm list shows both.",
    ),
    "step": (
        "The step response",
        "What this tuning would do if the set-point were raised by about 5 % now, with the influent held at its mean. "
        "It is simulated on the true plant, with its limits and faults, and your run is not touched. "
        "The plots show the change that the step makes: in the output on the left, and on the right in the actuator "
        "that moves most.",
        "Under FMBPC, the dotted line is the reference trajectory. At each step of the fuzzy model it keeps the share "
        "a_r of its distance from the set-point. The dot is the coincidence point: the first move aims to meet the "
        "reference there, H steps ahead. On your own plant a step is several samples, usually 30 min.",
        "The faint lines are the tuning before your last change. The settling time is when the output stays within "
        "5 % of its final change; if that is not the new set-point, the table says how much of the "
        "step it makes. Where one pump serves two set-points, it stops short, as the priority says. "
        "“Limited” means that an actuator met a limit on the way. The step comes unannounced, also to NMPC's preview.",
    ),
    "eigenvalues": (
        "The eigenvalues",
        "Freeze the loop at this sample and nudge it: each eigenvalue λ is the factor by which a part of the nudge "
        "is multiplied at every sample, or on your own plant at every step of the fuzzy model. Inside the circle it "
        "dies away, the more slowly the nearer to 1; outside it grows. "
        "Across is the real part, and upward the imaginary part, which means a swing.",
        "The open loop is the plant or its model with no controller. The applied loop is the one that this controller "
        "closes while no limit binds. FMBPC's are those of its fuzzy model; NMPC's are those of the true plant, as if "
        "its filter were exact. The published loop is the papers' formula, where there is one: its eigenvalue "
        "at 0 presumes that the last flow could be chosen again.",
        "The second plot enlarges the dotted box, which follows the slowest eigenvalues. None of this proves anything "
        "about large moves of the true plant.",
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
