"""A damaged file of a checkpoint costs only the work that it held."""

import re
from random import Random

import pytest

import netfate
from helpers import parse
from netfate.runner.checkpoint import Checkpoint

SWEEP = parse("""
topology: {generate: ring, switches: 4}
failures: [{select: links, mttf: 9d, mttr: 9h}]
study: {kind: timeline, horizon: 30d, incidents: 0, method: plain}
runs: 3
sweep: {seed: [1, 2]}
""")
DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: Random(1).randbytes(len(content)),
    "other JSON": lambda content: b'{"format": 1, "scenario": {}, "versions": {}, "warnings": [], "metrics": []}',
    "another digit": lambda content: re.sub(rb'"value": 0\.', b'"value": 1.', content).replace(b"mean", b"meat", 1),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffixes", [[".json"], [".json", ".npz"]], ids=["answer", "answer and runs"])
def test_only_the_damaged_variant_is_done_again(suffixes, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(Checkpoint, "forget_answer", lambda *_: None)  # As if interrupted at the very end.
    whole = netfate.run(SWEEP, checkpoint=tmp_path)
    key = min(tmp_path.iterdir()).name.partition("-")[0]
    for path in tmp_path.glob(f"{key}-*"):
        if path.suffix in suffixes:
            path.write_bytes(DAMAGE[damage](path.read_bytes()))
    news, counts = [], []
    options = {"checkpoint": tmp_path, "news": news.append, "progress": lambda done, total: counts.append(done)}
    assert netfate.run(SWEEP, **options) == whole
    assert sum("is damaged" in text for text in news) == len(suffixes)
    assert counts.count(3) == 1 and (2 in counts) == (".npz" in suffixes)
    news.clear()
    assert netfate.run(SWEEP, **options) == whole and not news


def test_no_changed_byte_of_the_saved_runs_changes_the_state(tmp_path):
    checkpoint, state = Checkpoint(tmp_path, key="ab"), {"count": 5, "mean": [0.25, 0.5]}
    checkpoint.save(5, "digest", state, None)
    (path,) = tmp_path.iterdir()
    content, refused = path.read_bytes(), 0
    for place in range(len(content)):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0xFF]) + content[place + 1 :])
        if saved := checkpoint.of("ab").load(5, "digest"):
            assert {name: array.tolist() for name, array in saved.state.items()} == state
        refused += saved is None
    assert refused > len(content) / 2
