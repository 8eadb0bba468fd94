import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.batches import job, stocks, store
from bayesfish.batches.priors import priors_by_stock
from bayesfish.support import executors
from tests.stocks import simulated_table, yearly_model

pytestmark = [pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning"), pytest.mark.xdist_group("batch")]
STOCKS = {
    "cod": simulated_table(1)[:25],
    "../<b>Hake</b>": simulated_table(2)[:32],
    "=Thon rouge é": simulated_table(3),
}
# The model that these stocks follow, which is also the quickest.
batch = partial(bf.batch, model=yearly_model())
BAD = simulated_table(4).assign(catch=lambda table: table["catch"].mask(table["year"] == 1990, -999))


def long_table(stocks):
    return pd.concat(stocks, names=["stock"]).reset_index("stock").reset_index(drop=True)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    out = tmp_path_factory.mktemp("batch") / "out"
    with pytest.warns(bf.BayesfishWarning, match="bad was not fitted: the table, row 9, column 'catch': -999"):
        return out, batch(long_table({"bad": BAD} | STOCKS), out, by="stock", random_seed=7, workers=2)


def test_each_stock_gets_the_fit_that_it_would_get_alone(first):
    out, result = first
    assert result.stocks["outcome"].to_dict() == dict.fromkeys(STOCKS, "converged") | {"bad": "failed"}
    row, data = result.stocks.loc["cod"], bf.read_fishery(STOCKS["cod"])
    alone = yearly_model().fit(data, random_seed=int(row["seed"]), draws=1200, tune=200, chains=2)
    saved = pd.read_csv(out / "summary.csv").query("stock == 'cod'").set_index("quantity")
    pd.testing.assert_series_equal(saved["median"], alone.summary()["median"])
    assert bf.load(out / row["folder"] / "schaefer.nc").draws["posterior"].equals(alone.draws["posterior"])


def test_names_stay_text_and_inside_the_folder(first):
    out, _ = first
    assert list(out.parent.iterdir()) == [out]
    assert all(path.name.replace("-", "_").isidentifier() and path.name.isascii() for path in out.glob("stocks/*"))
    assert "'=Thon rouge é" in set(pd.read_csv(out / "summary.csv")["stock"])
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "../&lt;b&gt;Hake" in page
    assert "4 stocks: 3 converged, 1 failed." in page
    assert (
        len({store.folder_name(name).lower() for name in ("cod", "Cod", "cod ", "con", "CON", "é", "e", ".", "..")})
        == 9
    )


@pytest.mark.slow
def test_a_rerun_fits_only_what_is_missing_or_changed(first, tmp_path):
    out, before = shutil.copytree(first[0], tmp_path / "out"), first[1]
    table = long_table(STOCKS).sample(frac=1, random_state=0)
    same = batch(table, out, by="stock")
    assert same.stocks["reused"].all()
    pd.testing.assert_frame_equal(same.summary, before.summary)

    (out / "stocks/cod/schaefer.nc").write_bytes(b"cut short")
    table.loc[table["stock"].str.startswith("="), "catch"] *= 2
    priors = pd.DataFrame({"stock": ["late"], "harvest_msy_low": [0.05], "harvest_msy_high": [0.2]})
    table = pd.concat([table, long_table({"late": STOCKS["cod"]})])
    after = batch(table, out, by="stock", priors=priors, workers=1)
    assert after.summary["converged"].all()
    assert after.stocks.index[after.stocks["reused"]].tolist() == ["../<b>Hake</b>"]
    old, new = (each.summary.query("quantity == 'msy'").set_index("stock")["median"] for each in (before, after))
    assert (new / old).dropna().tolist() == pytest.approx([1, 2, 1])
    assert bf.load(out / "stocks/late/schaefer.nc").model.priors["harvest_msy"] == bf.LogNormal.between(0.05, 0.2)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers(first, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        address = cluster.scheduler_address
        result = batch(long_table(STOCKS | {"bad": BAD}), tmp_path, by="stock", random_seed=7, scheduler=address)
        assert list(client.run(lambda dask_worker: dask_worker.state.executed_count > 0).values()) == [True, True]
        monkeypatch.setattr(executors, "_CONNECTION_SECONDS", 0.2)
        cluster.scale(0)
        while client.nthreads():
            time.sleep(0.1)
        with pytest.raises(bf.InputError, match="no worker"):
            list(executors.on_cluster([None], client))
    pd.testing.assert_frame_equal(result.summary, first[1].summary)
    assert result.stocks["outcome"].equals(first[1].stocks["outcome"])


def test_a_scheduler_that_has_gone_is_named_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "_CONNECTION_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(bf.InputError, match="no Dask scheduler answers"):
            address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
            batch(long_table(STOCKS), tmp_path / "out", by="stock", scheduler=address)
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.slow
def test_finished_stocks_of_a_folder_survive_a_kill(tmp_path):
    (folder := tmp_path / "stocks").mkdir()
    for seed in range(4):
        simulated_table(seed).to_csv(folder / f"s{seed}.csv", index=False)
    STOCKS["cod"][["year", "catch"]].to_csv(folder / "cod_catch.csv", index=False)
    STOCKS["cod"].drop(columns="catch").to_csv(folder / "cod_cpue.csv", index=False)
    (tmp_path / "priors.toml").write_text('[cod]\nr = { dist = "lognormal", resilience = "medium" }\n')
    options = ["--model", "jabba", "--priors", "priors.toml", "--workers", "1", "--out", "out"]
    command = [sys.executable, "-m", "bayesfish", "batch", "stocks", *options]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        next(line for line in process.stderr if line.startswith("[2/5]"))
        process.send_signal(signal.SIGKILL)
        process.stderr.read()  # It ends only when the workers have ended too.
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/stocks/*/record.json")}
    assert 2 <= len(kept) < 5
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    stocks = pd.read_csv(tmp_path / "out/stocks.csv", index_col="stock")
    assert (len(stocks), stocks["reused"].sum()) == (5, len(kept))
    cod = bf.load(tmp_path / "out/stocks/cod/jabba.nc")
    assert (cod.data.index_names, cod.model.priors["r"]) == (("cpue", "survey"), bf.LogNormal.between(0.2, 0.8))


def test_a_stock_that_kills_its_process_does_not_stop_the_others(monkeypatch):
    class Stock:
        def __init__(self, fatal):
            self.fatal = fatal

        def __reduce__(self):
            return (os._exit, (1,)) if self.fatal else (str, ())

    monkeypatch.setattr(executors, "__version__", "other")
    jobs = [job.Job(name, Stock(name == "b"), [], 0, {}) for name in "abcdef"]
    errors = {each.stock: outcome.error for each, outcome in executors.locally(jobs, 2)}
    assert "its process died" in errors.pop("b")
    assert sorted(errors) == list("acdef")
    assert all("Install the same" in error for error in errors.values())


def test_the_progress_bar_counts_the_stocks(first, capsys):
    batch(long_table({"bad": BAD} | STOCKS), first[0], by="stock", progressbar=True)
    assert "4/4" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": None}, "--by"),
        ({"by": "stok"}, "Did you mean 'stock'"),
        ({"priors": {"code": {}}}, "unknown stock 'code'. Did you mean 'cod'"),
        ({"priors": pd.DataFrame({"stock": ["cod"], "r_low": [0.1]})}, "r_low and r_high go together"),
        ({"drawz": 5}, "Did you mean 'draws'"),
        ({"chains": 1}, "chains must be"),
        ({"model": ["schaefer", "ricker"]}, "same kind of table"),
        ({"workers": 2, "scheduler": "x"}, "its own workers"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(bf.InputError, match=message):
        batch(long_table(STOCKS), tmp_path / "out", **({"by": "stock"} | options))
    assert not (tmp_path / "out").exists()


def test_a_resilience_class_means_the_same_under_every_curve():
    priors = priors_by_stock(pd.DataFrame({"stock": ["cod"], "resilience": ["medium"]}), ["cod"], None)["cod"].priors
    limits = bf.ProductionModel("fox", priors=priors).priors["harvest_msy"].quantile([0.025, 0.975])
    assert limits == pytest.approx([0.1, 0.4])


def test_the_combined_tables_go_as_soon_as_a_stock_contradicts_them(first, tmp_path):
    out = shutil.copytree(first[0], tmp_path / "out")
    store.Store(out, None, [], overwrite=False).keep("cod", "changed", {}, {})
    assert {path.name for path in out.iterdir()} == {"batch.json", "stocks"}


def test_other_results_in_the_folder_are_not_replaced(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(bf.InputError, match="not from a batch"):
        batch(long_table(STOCKS), tmp_path, by="stock")
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_a_prior_that_does_not_suit_one_model_names_it(tmp_path):
    models, priors = ["schaefer", "equilibrium_fox"], {"cod": {"r": bf.LogNormal.between(0.2, 0.8)}}
    result = batch(long_table({"cod": STOCKS["cod"]}), tmp_path, by="stock", model=models, priors=priors)
    assert "do not suit equilibrium_fox" in result.stocks.loc["cod", "message"]


def test_a_broken_row_fails_its_own_stock_alone(tmp_path):
    rows = [f"{name},{2001 + year},{100 + year},{9 - year}" for name in ("cod", "hake") for year in range(6)]
    rows[8] += ",stray"
    (tmp_path / "all.csv").write_text("\n".join(["stock,year,catch,cpue", *rows]))
    readers = stocks.find(tmp_path / "all.csv", "stock", bf.read_fishery, {})
    assert len(readers["cod"]().catch) == 6
    with pytest.raises(bf.InputError, match="row 10: it has 5 cells"):
        readers["hake"]()


@pytest.mark.parametrize(("version", "label"), [(None, "before_0.3"), ("9.1", "9.1"), ("../up", "before_0.3")])
def test_what_another_version_wrote_is_set_aside_whole(first, tmp_path, version, label):
    out = shutil.copytree(first[0], tmp_path / "out")
    (out / "batch.json").write_text(json.dumps({"format": 1, "seed": 7} | ({"version": version} if version else {})))
    before = {path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file()}
    with pytest.warns(bf.BayesfishWarning, match=f"They are kept in .*{label}"):
        opened = store.Store(out, None, [], overwrite=False)
    kept = out / "earlier" / label
    assert {path.relative_to(kept): path.read_bytes() for path in kept.rglob("*") if path.is_file()} == before
    assert opened.seed == 7
    store.Store(out, None, [], overwrite=False)
    assert sorted(path.name for path in out.iterdir()) == ["batch.json", "earlier"]
    assert list((out / "earlier").iterdir()) == [kept]
