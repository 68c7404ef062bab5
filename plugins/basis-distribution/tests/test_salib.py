import math

import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import as_basis

MEDIANS = [
    ("unif", [1, 3], 2),
    ("logunif", [1, 100], 10),
    ("triang", [1, 3, 0.0], 3 - 2**0.5),
    ("triang", [4, 0.5], 2),
    ("norm", [5, 2], 5),
    ("truncnorm", [5, 99, 5, 2], 5 + 2 * 0.6744897502),
    ("lognorm", [1, 0.5], math.e),
    ("weibull", [2, 3], 3 * math.log(2) ** 0.5),
    ("weibull", [2, 3, 10], 10 + 3 * math.log(2) ** 0.5),
]


def test_each_distribution_has_salibs_parameters():
    dists, bounds, medians = zip(*MEDIANS, strict=True)
    basis = as_basis({"num_vars": 9, "names": list("abcdefghi"), "bounds": bounds, "dists": dists, "groups": None})
    assert basis.from_uniform(np.full((1, 9), 0.5))[0] == pytest.approx(medians)
    assert basis.from_uniform(np.full((1, 9), 0.8413447461))[0, [4, 6]] == pytest.approx([7, math.exp(1.5)])
    assert (basis.names, basis.groups) == (tuple("abcdefghi"), ())


@pytest.mark.parametrize("delimiter", [" ", "   ", ",", ", ", "\t", ";", "|", " | "])
def test_a_parameter_file_with_groups(tmp_path, delimiter):
    rows = ["a 0 1 soil # in m, at most", "b 5 2 soil norm", "c -1 1 NA", "d 0 2# a comment"]
    (path := tmp_path / "inputs.txt").write_text("# name, bounds\n\n" + "\n".join(rows).replace(" ", delimiter))
    for basis in (as_basis(str(path)), osf.basis("mixed", inputs=path)):
        assert basis.from_uniform(np.full((1, 4), 0.5))[0] == pytest.approx([0.5, 5, 0, 1])
        e = osf.Expansion(basis, np.eye(4, dtype=int), np.ones(4))
        assert e.groups == {"soil": ("a", "b"), "c": ("c",), "d": ("d",)}
        assert e.sobol("soil", kind="first") == pytest.approx(0.5)


@pytest.mark.parametrize("padding", [0, 99, np.nan, None])
def test_padded_bounds(padding):
    dists, bounds, medians = zip(*MEDIANS[:3], *MEDIANS[4:7], strict=True)
    padded = [each + [padding] * (4 - len(each)) for each in bounds]
    basis = as_basis({"num_vars": 6, "bounds": padded, "dists": dists})
    assert basis.from_uniform(np.full((1, 6), 0.5))[0] == pytest.approx(medians)


def test_a_group_named_like_its_member():
    basis = as_basis({"names": ["a", "b", "c"], "bounds": [[0, 1]] * 3, "groups": ["a", "a", "c"]})
    e = osf.Expansion(basis, np.eye(3, dtype=int), np.ones(3))
    assert [e.sobol("a", "first"), e.sobol(["a"], "first"), e.sobol("c")] == pytest.approx([2 / 3, 1 / 3, 1 / 3])
    with pytest.raises(osf.ArgumentError, match="both an input and a group"):
        e.sobol("a")


def test_inputs_that_happen_to_have_salibs_keys():
    assert as_basis({"names": (0, 1), "bounds": (2, 3)}).names == ("names", "bounds")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bounds": [[0, 1, 0.5]]}, "takes low, high"),
        ({"num_vars": 2}, "num_vars is for 2"),
        ({"groups": ["g", "h"]}, "groups is for 2"),
        ({"dists": ["gamma"]}, "no distribution 'gamma'.*lognorm"),
        ({"dists": ["truncnorm"]}, "'a'.*takes low, high, the mean"),
    ],
)
def test_a_wrong_problem_is_refused(changes, words):
    with pytest.raises(osf.ArgumentError, match=words):
        as_basis({"names": ["a"], "bounds": [[0, 1]]} | changes)


def test_a_wrong_file_is_refused(tmp_path):
    with pytest.raises(osf.FileError, match="Cannot read"):
        as_basis(tmp_path / "inputs.txt")
    (tmp_path / "inputs.txt").write_text("a 0 1\nb 0\n")
    with pytest.raises(osf.FileError, match="Line 2"):
        as_basis(tmp_path / "inputs.txt")
