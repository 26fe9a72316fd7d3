from collections import deque

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.buffer import RollingBuffer


@given(st.integers(1, 9), st.lists(st.tuples(st.integers(-99, 99), st.integers(-99, 99)), max_size=40))
def test_the_window_is_the_newest_rows_and_is_never_copied(length, rows):
    buffer, expected = RollingBuffer(length, 2), deque([(0, 0)] * length, length)
    storage = buffer.window().base
    for row in rows:
        buffer.push(row)
        expected.append(row)
        window = buffer.window()
        np.testing.assert_array_equal(window, list(expected))
        assert window.flags.c_contiguous and window.base is storage
