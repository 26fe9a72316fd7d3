from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from edgecast.firmware_bridge.flight_page.thinning import ThinnedRecord

LIMIT = 40


def recorded(seconds, landmarks):
    record = ThinnedRecord(LIMIT)
    for second in range(seconds):
        if second in landmarks or record.is_due(second):
            record.add(second, second, second in landmarks)
    return record.items


@given(st.integers(1, 3000), st.sets(st.integers(0, 3000), max_size=5))
def test_a_flight_of_any_length_is_covered_evenly_and_keeps_its_landmarks(seconds, landmarks):
    kept = recorded(seconds, landmarks)
    assert kept[0] == 0 and len(kept) <= LIMIT
    assert {second for second in landmarks if second < seconds} <= set(kept)
    assert max(later - earlier for earlier, later in pairwise([*kept, seconds])) <= max(1, 6 * seconds / LIMIT)


def test_a_link_that_drops_every_second_cannot_fill_the_memory():
    assert len(recorded(100_000, range(100_000))) <= LIMIT
