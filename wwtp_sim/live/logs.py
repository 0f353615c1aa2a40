"""One log for all of a server's processes. An id is the right to steer a run, so none may appear in it."""

import logging
import re
from typing import IO

# Ids and tokens are 24 characters long; unlike a name in a traceback, they hold a capital or a digit.
_ID = re.compile(r"(?<![\w-])(?=[a-z_-]*[A-Z\d])[\w-]{24}(?![\w-])", re.ASCII)


class _WithoutIds(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _ID.sub("[id]", super().format(record))


def log_to(stream: IO[str]) -> None:
    handler = logging.StreamHandler(stream)
    handler.setFormatter(_WithoutIds("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
