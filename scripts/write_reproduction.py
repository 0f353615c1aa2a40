"""Rewrite the findings in docs/reproduction.md: `python scripts/write_reproduction.py`."""

import os
from pathlib import Path

from wwtp_sim.analysis.papers import as_markdown, reproduce

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reproduction.md"
MARK = "<!-- Written by scripts/write_reproduction.py from here on. -->\n"

if __name__ == "__main__":
    os.environ.pop("WWTP_REFERENCE_DATA", None)  # the manual shows what everyone gets
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(f"{introduction}{MARK}\n{as_markdown(reproduce())}", encoding="utf-8", newline="\n")
