import pytest
from hypothesis import given
from hypothesis import strategies as st

from orthosift_benchmarks._chart import chart


def test_a_time_is_drawn_from_zero_and_a_missing_commit_keeps_its_place():
    drawn = chart({3: 0.5, 40: 1.0}, [3, 4, 40, 41], "seconds")
    assert (drawn.bottom, drawn.top) == ("0", "1.1 s")
    assert [(point.x, point.text) for point in drawn.points] == [(1 / 8, "500 ms"), (5 / 8, "1 s")]
    assert [point.y for point in drawn.points] == pytest.approx([0.5 / 1.1, 1 / 1.1])


def test_an_error_is_drawn_in_decades():
    drawn = chart({0: 1e-6, 1: 1e-3}, [0, 1], "relative error")
    assert (drawn.bottom, drawn.top) == ("1e-06", "0.01")
    assert [point.y for point in drawn.points] == pytest.approx([0, 0.75])


@given(st.lists(st.floats(-1e30, 1e30), min_size=1), st.sampled_from(["bytes", "relative error"]))
def test_every_point_lies_within_the_frame(values, unit):
    points = chart(dict(enumerate(values)), range(len(values)), unit).points
    assert len(points) == len(values)
    assert all(0 < point.x < 1 and 0 <= point.y <= 1 for point in points)
