"""Measurements as users give them, and the mistakes that are refused before the first run."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

import orthosift as osf
from orthosift_goal_calibrate._observed import Observed

NAMES = ("stress", "tip", "mass")
CURVE = ("v[0]", "v[1]", "v[2]")


@pytest.mark.parametrize(
    ("text", "names", "values", "noise"),
    [
        ("Test 3;;\n\nRun;Tip;Stress\n1;0,5;12\n2;;14,25\n", NAMES, [[12, 0.5, nan], [14.25, nan, nan]], None),
        ("name,value,sigma\nmass,3,0.1\nStress,12,2\n", NAMES, [[12, nan, 3]], [2, nan, 0.1]),
        ("name,value\ntip,3\nmass,1\ntip,4\n", NAMES, [[nan, 3, 1], [nan, 4, nan]], None),
        ("time [s]\tV\terror\n0\t4.1\t0.1\n10\t\t0.1\n25\t3.2\t0.2\n", CURVE, [[4.1, nan, 3.2]], [0.1, 0.1, 0.2]),
        ("time,voltage\n0,4.1\n10,3.9\n25,3.2\n", None, [[4.1, 3.9, 3.2]], None),
        ("time,test 1,test 2\n0,4.1,4\n10,3.9,3.8\n25,3.2,3\n", None, [[4.1, 3.9, 3.2], [4, 3.8, 3]], None),
        (",height\n0,4.1\n1,3.9\n2,3.2\n", None, [[4.1, 3.9, 3.2]], None),
        ("a,b,c\n1,2,3\n4,5,6\n", None, [[1, 2, 3], [4, 5, 6]], None),
        ("4.1e+00\n3.9e+00\nnan\n", None, [[4.1, 3.9, nan]], None),
        ("0.0 4.1\n1.0 3.9\n2.0 3.2\n", CURVE, [[4.1, 3.9, 3.2]], None),
        ("0,10,25\n4.1,3.9,3.2\n", CURVE, [[4.1, 3.9, 3.2]], None),
        ("4.1,3.9,3.2\n", NAMES, [[4.1, 3.9, 3.2]], None),
    ],
)
def test_a_table_is_matched_to_the_outputs(tmp_path, text, names, values, noise):
    (path := tmp_path / "measured.csv").write_text(text)
    found = Observed.of(path, None).of_outputs(3, names)
    assert_array_equal(found.values, values)
    assert_array_equal(found.noise, noise)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tip,stres\n1,2\n", "'stres' is no output. Did you mean 'stress'"),
        ("name,value\ntip,1\nweight,2\n", "row 3.*'weight' is no output"),
        ("a,b,c\n1,2,3\n", "f has 3 outputs"),
        ("time,current,voltage\n0,12,4.1\n1,10,3.9\n2,15,3.2\n", "which column holds"),
        ("tip,stress\n1,broken\n2,3\n", "'broken' is not a number"),
        ("1,5\n2,5\n3,25\n", "no header"),
    ],
)
def test_a_table_in_doubt_is_refused_before_any_run(tmp_path, text, cause):
    (path := tmp_path / "measured.csv").write_text(text)
    with pytest.raises(osf.FileError, match=cause):
        osf.calibrate(pytest.fail, [(0, 1)], path, 0.1, output_names=NAMES)


def test_a_data_frame_is_matched_by_name():
    found = Observed.of(pd.DataFrame({"mass": [1, 2], "stress": [3, None]}), {"mass": 0.1, "stress": 2})
    assert_array_equal(found.of_outputs(3, NAMES).values, [[3, nan, 1], [nan, nan, 2]])
    assert_array_equal(found.of_outputs(3, NAMES).noise, [2, nan, 0.1])


@pytest.mark.parametrize(
    ("observed", "noise", "cause"),
    [
        ([1, 2, 3], 0, "above 0"),
        ([1, 2, 3], [1, -1, 1], "above 0, not -1"),
        ([1, 2, 3], [1, nan, 1], "no positive value for 'tip'"),
        ([1, 2, 3], [1, 1], r"noise has shape \(2,\)"),
        ([1, 2, 3], np.ones((3, 3)), "positive definite"),
        ([1, 2], 1, "f gives 3 values"),
        ([[1, 2], [3]], 1, "rows of one length"),
        ([1, np.inf, 3], 1, "infinite"),
        ([nan] * 3, 1, "no measurement"),
        ({"stres": 1}, 1, "Did you mean 'stress'"),
        ({"stress": 1, "tip": 2}, {"tip": 1}, "no positive value for 'stress'"),
        ([1, 2, nan], None, "cannot be inferred"),
    ],
)
def test_a_mistake_is_refused_before_any_run(observed, noise, cause):
    with pytest.raises(osf.ArgumentError, match=cause):
        osf.calibrate(pytest.fail, [(0, 1)] * 2, observed, noise, output_names=NAMES)


def test_a_mismatch_that_only_f_can_show_costs_one_run():
    with pytest.raises(osf.ArgumentError, match="f gives 2 values") as caught:
        osf.calibrate(lambda x: x, [(0, 1)] * 2, [1, 2, 3], 0.1)
    assert len(caught.value.runs[0]) == 1
