import numpy as np
import pytest
from numpy.testing import assert_array_equal

from trialmi.stats.streams import Streams


@pytest.mark.parametrize("seed", [0, 7, 2**64 - 1, (1, 0, 3), (2**40, 5), (1, 2, 3, 4, 5)])
def test_each_set_has_the_stream_that_numpy_spawns_for_it(seed):
    children = np.random.default_rng(seed).spawn(5)[2:]
    assert_array_equal(Streams(seed, range(2, 5)).normal(4), [child.standard_normal(4) for child in children])
