"""Batches that depend on earlier results replay from a journal, through a black box and through ask and tell."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import orthosift as osf
from orthosift_models import AskTell, BlackBox, read_journal

INPUTS = {"a": (0, 1)}
OPTIONS = {"above": 0.81, "budget": 20, "learners": ["kernel"]}


def test_a_study_that_was_stopped_pays_for_no_run_twice(tmp_path):
    paid = []

    def model(x):
        paid.append(x[0])
        return x[0] ** 2

    def stop(evaluated, reused):
        if evaluated == 13:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        osf.probability(BlackBox(model, journal=tmp_path / "j", callback=stop), INPUTS, **OPTIONS)
    with ThreadPoolExecutor(3) as pool:
        result = osf.probability(BlackBox(model, executor=pool, journal=tmp_path / "j"), INPUTS, **OPTIONS)
    assert len(paid) == len(set(paid)) == result.samples > 13
    assert result.probability == pytest.approx(0.1, rel=0.05)


def test_ask_and_tell_gives_the_probability_of_a_plain_run(tmp_path):
    options = OPTIONS | {"rng": 1}
    while not (batch := AskTell(tmp_path / "j").ask_probability(INPUTS, **options)).finished:
        AskTell(tmp_path / "j").tell(batch.ids[-7:], batch.x[-7:, 0] ** 2)
    plain = osf.probability(lambda x: x[:, 0] ** 2, INPUTS, **options)
    assert (batch.probability.low, batch.probability.high) == (plain.low, plain.high)
    assert (batch.expansion, len(batch.ids), len(read_journal(tmp_path / "j").ids)) == (None, 0, plain.samples)
