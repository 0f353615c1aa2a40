"""Large JSON takes another path than small, and must come out the same."""

import random
from dataclasses import dataclass
from unittest.mock import Mock

import orjson
import pytest

from wwtp_sim.core.codec import LARGE, decode, encode


@dataclass
class Message:
    content: object


def test_a_long_table_is_written_and_read_as_orjson_does_it():
    chance = random.Random(1)
    column = [
        chance.choice([chance.random() * 1e9, 1e-300, -7, None, float("nan"), 'a "1", 2']) for _ in range(200_001)
    ]
    message = Message(({"table": {"q_i": column, "time_h": [], "s_i": [v for v in column if not isinstance(v, str)]}},))
    text = encode(message)
    assert (text, len(text) > LARGE) == (orjson.dumps(message), True)
    assert repr(decode(text)) == repr(orjson.loads(text))


@pytest.mark.parametrize(
    "text",
    [
        b"[NaN]",
        b"[-Infinity]",
        b"[1e999]",
        b"[1,]",
        b"[1%b,]" % (b" " * LARGE),
        b"[%b,1]" % (b" " * LARGE),
        b'["\xff"]',
    ],
    ids=lambda text: repr(text[:9]),
)
@pytest.mark.parametrize("padding", [0, LARGE])
def test_what_is_not_json_is_refused_at_any_size(text, padding):
    with pytest.raises(ValueError):  # noqa: PT011
        decode(text + b" " * padding)


def test_no_call_of_orjson_gets_a_whole_long_list(monkeypatch):
    monkeypatch.setattr(orjson, "loads", loads := Mock(wraps=orjson.loads))
    monkeypatch.setattr(orjson, "dumps", dumps := Mock(wraps=orjson.dumps))
    table = {"q_i": list(range(400_000))}
    assert decode(encode(table)) == table
    assert max(len(call.args[0]) for call in loads.call_args_list + dumps.call_args_list) < 25_000
    assert not isinstance(dumps.call_args_list[0].args[0]["q_i"], list)


def test_long_lists_keep_their_places_beside_text_that_looks_like_a_mark():
    message = [Message({"a": list(range(30_000)), "text": "\x000\x00"})]
    content = {"first": (*message, list(range(1, 40_001))), "last": [0.5] * 20_001}
    assert encode(content) == orjson.dumps(content)
