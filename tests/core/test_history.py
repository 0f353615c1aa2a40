import numpy as np

from wwtp_sim.simulation.history import History


def test_it_reads_like_a_plain_list_of_rows():
    random = np.random.default_rng(3)
    history, rows = History(capacity=400), []
    for _ in range(60):
        names = ["time_h", *random.choice(list("abcd"), random.integers(1, 4), replace=False).tolist()]
        for _ in range(random.integers(1, 400)):
            rows.append(dict(zip(names, random.normal(size=len(names)).tolist(), strict=True)))
            history.append(rows[-1])
        for _ in range(random.integers(3)):
            table = random.normal(size=(random.integers(1, 150), len(names)))
            rows += [dict(zip(names, row, strict=True)) for row in table.tolist()]
            history.extend(dict(zip(names, table.T, strict=True)))
        assert min(400, len(rows)) - 100 <= history.end - history.first < 400 + 512
        if random.random() < 0.3:
            del rows[max(len(rows) - random.integers(1, 50), 1) :]
            history.truncate(len(rows))
        start = random.integers(history.first, history.end)
        columns = history.read(start)
        assert set(columns) == {name for row in rows[start:] for name in row}
        for name, values in columns.items():
            np.testing.assert_array_equal(values, [row.get(name, np.nan) for row in rows[start:]])
