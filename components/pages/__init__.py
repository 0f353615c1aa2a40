"""The pages beside the control room.

Each has a `TITLE`, a `layout()`, a `register(app)` for its callbacks, and perhaps a blueprint `routes` under /page.
"""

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
