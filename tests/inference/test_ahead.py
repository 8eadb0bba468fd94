"""Runs that are started before they are wanted."""

import threading

import pytest

from bayesfish.inference import refits
from bayesfish.sampler import ahead, engines


def test_a_refit_begun_early_is_sampled_once_and_has_the_same_draws(stock_fit, monkeypatch):
    model, data = stock_fit.model, stock_fit.data.until(2012)
    expected = refits.variant(stock_fit, model, data, 1).posterior
    threads, started, run_fast = [], threading.Event(), engines._run_fast

    def watched(sampler_model, run, *others):
        threads.append((run, threading.current_thread()))
        started.set()
        return run_fast(sampler_model, run, *others)

    monkeypatch.setattr(engines, "_run_fast", watched)
    with ahead.Queue(2) as queue:
        refits.begin_variant(stock_fit, model, data, queue)
        assert started.wait(60)
        other = refits.variant(stock_fit, model, stock_fit.data.until(2011), 2).posterior
        found = refits.variant(stock_fit, model, data, 2).posterior
    assert found.identical(expected)
    assert other.sizes["year"] == found.sizes["year"] - 1
    first_run, thread = threads[0]
    assert thread is not threading.main_thread()
    assert [run for run, _ in threads].count(first_run) == 2  # Once for each table.


def test_a_job_that_has_not_begun_is_done_by_its_caller_and_the_rest_are_dropped():
    release, done = threading.Event(), []
    with ahead.Queue(2) as queue:
        queue.add("slow", release.wait)
        queue.add("wanted", lambda: done.append("wanted"))
        queue.add("never wanted", lambda: done.append("never wanted"))
        assert ahead.result("wanted", lambda: "here") == "here"
    release.set()
    queue._thread.shutdown()
    assert not done
    assert ahead.result("slow", lambda: "afresh") == "afresh"


def test_the_fault_of_a_job_reaches_its_caller():
    started = threading.Event()

    def failing():
        started.set()
        raise RuntimeError("no start")

    with ahead.Queue(2) as queue:
        queue.add("job", failing)
        assert started.wait(60)
        with pytest.raises(RuntimeError, match="no start"):
            ahead.result("job", lambda: None)


def test_one_core_means_no_second_thread():
    threads = threading.active_count()
    with ahead.Queue(1) as queue:
        queue.add("job", lambda: "early")
        assert threading.active_count() <= threads
        assert ahead.result("job", lambda: "here") == "here"
