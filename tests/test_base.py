from concurrent.futures import ThreadPoolExecutor

import pytest

from gravpso._base import GravityWarning, muted, warn


def test_muting_leaves_other_threads_and_later_calls_alone():
    def doubts():
        with ThreadPoolExecutor(1) as pool:
            # Started first, as a new thread may inherit its parent's context.
            pool.submit(int).result()
            with muted():
                warn("hidden")
                pool.submit(warn, "elsewhere").result()
        warn("later")

    with pytest.warns(GravityWarning) as caught:
        doubts()
    assert [str(warning.message) for warning in caught] == ["elsewhere", "later"]
