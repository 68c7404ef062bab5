import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift._sampling.anchored import AnchoredPoints


@given(st.integers(0, 1000), st.integers(1, 6), st.sampled_from([1, 7, 3000]))
def test_the_points_are_the_nodes_at_each_anchor_to_the_bit(seed, dimension, count):
    rng = np.random.default_rng(seed)
    inputs = rng.permutation(dimension)[: rng.integers(1, dimension + 1)].tolist()
    anchors, nodes = (rng.choice([0.0, -0.0, 0.1, -1e300], shape) for shape in [(3, dimension), (count, len(inputs))])
    make = AnchoredPoints(inputs, anchors, count)
    for block in (nodes, nodes[count // 2 :]):
        expected = np.repeat(anchors[:, None], len(block), axis=1)
        expected[:, :, inputs] = block
        assert make(block).flags.c_contiguous
        assert make(block).tobytes() == expected.tobytes()


def test_a_model_that_runs_out_of_values_is_not_taken_for_the_end_of_the_points():
    sampler = osf.Sampler(lambda x: next(iter(())), osf.basis("fourier", 2))
    with pytest.raises(StopIteration):
        sampler.anchored([0], np.zeros((1, 2)), np.zeros((3, 1)))
