"""The pages beside the control room. Each has a `TITLE` and a `layout()`, and declares its callbacks on import."""

from typing import Any

from components.pages import compare, data, learn, model, saved, study

PAGES: dict[str, Any] = {
    "compare": compare,
    "model": model,
    "study": study,
    "data": data,
    "saved": saved,
    "learn": learn,
}
