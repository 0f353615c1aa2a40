"""Write docs/reference/ from what the plants and controllers declare."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.settings import Settings
from wwtp_sim.scenario.changes import group_classes
from wwtp_sim.scenario.loading import built_in, built_in_titles

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    body = "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)
    return f"## {title}\n\n{body}\n"


def settings_table(title: str, group: str, settings: type[Settings]) -> str:
    defaults, rows = settings().plain(), []
    for name, setting in settings.declared().items():
        default = str(defaults[name]).lower() if isinstance(defaults[name], bool) else defaults[name]
        allowed = setting.allowed(settings.model_fields[name].annotation) + ", or a model file" * setting.names_model
        meaning = f"{setting.label}. {setting.help}" + " Set before the run starts." * setting.fixed
        rows.append((f"`{group}.{name}`", f"{default:g}" if isinstance(default, float) else default, allowed, meaning))
    return table(title, ("key", "default", "allowed", "meaning"), rows)


def program_table(plant: Plant) -> str:
    row = [", ".join(f"`{name}`" for name in names) for names in (plant.seen, plant.machines)]
    return table("Controller `external`", ("your program sees", "and sets"), [row])


def page(kind: str) -> str:
    plant = plant_of(kind)
    controllers = {law.kind: law for law in plant.laws}
    groups = group_classes(plant, next(iter(controllers)))
    del groups["controller"]
    scenarios = [
        (f"`{name}`", f"{title}. {built_in(name).description}") for name, title in built_in_titles(kind).items()
    ]
    head = ("name", "unit", "meaning")
    parts = [
        f"# {plant.label}: reference\n",
        f'`plant.kind = "{kind}"`, sampled every {60 * plant.sample_h:g} min. '
        "`scripts/write_reference.py` writes this page.\n",
        table("Scenarios", ("name", "what it is"), scenarios),
        *(settings_table(f"Controller `{name}`", "controller", c.Tuning) for name, c in controllers.items()),
        program_table(plant),
        *(settings_table(group.capitalize(), group, settings) for group, settings in groups.items()),
        table("Signals", head, [(f"`{s.name}`", s.unit, s.help) for s in plant.signals]),
        table("Metrics", head, [(f"`{m.name}`", m.unit, m.help) for m in (*plant.metrics, *plant.summaries)]),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for _kind in PLANTS:
        (FOLDER / f"{_kind}.md").write_text(page(_kind), encoding="utf-8")
