"""The second process."""

import os
from contextlib import closing

import pytest

from bayesfish.support import workers
from bayesfish.support.helper import Helper


def only_in(process):
    if os.getpid() != process:
        os._exit(1)
    return "done"


@pytest.mark.skipif(workers.core_count() < 2, reason="one core")
def test_a_job_runs_in_the_second_process():
    helper = Helper(cores=2)
    process = helper.start(os.getpid)
    helper._pool.shutdown()
    assert process() != os.getpid()


@pytest.mark.parametrize("cores", [1, 2])
def test_a_job_is_done_here_if_the_helper_is_missing_or_dies(cores):
    with closing(Helper(cores)) as helper:
        first = helper.start(only_in, os.getpid())
        if helper.exists:
            helper._pool.shutdown()
        assert [first(), helper.start(only_in, os.getpid())()] == ["done", "done"]
