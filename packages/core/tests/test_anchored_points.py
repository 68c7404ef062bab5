import numpy as np
from hypothesis import given
from hypothesis import strategies as st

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
