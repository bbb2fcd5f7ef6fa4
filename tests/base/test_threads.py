"""The number of threads that the environment allows."""

import pytest

from hslcompat._base.threads import thread_limit


@pytest.mark.parametrize(
    ("own", "openmp", "expected"),
    [("8", "1", 8), ("", "1", 1), ("", "2,1", 2), ("", "64", 3), ("", "", 3), ("", "many", 3)],
)
def test_the_limit_follows_the_environment(own, openmp, expected, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    monkeypatch.setenv("SOME_THREADS", own)
    monkeypatch.setenv("OMP_NUM_THREADS", openmp)
    assert thread_limit("SOME_THREADS") == expected


@pytest.mark.parametrize("value", ["none", "0", "-2"])
def test_a_bad_limit_is_named(value, monkeypatch):
    monkeypatch.setenv("SOME_THREADS", value)
    with pytest.raises(ValueError, match="SOME_THREADS must be a positive integer"):
        thread_limit("SOME_THREADS")
