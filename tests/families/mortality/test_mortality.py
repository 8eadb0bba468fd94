"""Daget & Le Guen's estimators, against the recomputed numbers of their chapter and against simulated truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.inference.sampler import cache
from bayesfish.inference.sampler.native import machine
from bayesfish.inference.workings import workings_of
from tests.families.biomass.production.test_density import differences

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")

GROWTH = {"L_inf": bf.Fixed(value=46.74), "k": bf.Fixed(value=0.26)}
COUNTS = pd.DataFrame({"age": range(1, 11), "count": [40, 150, 98, 55, 41, 18, 9, 7, 0, 2]})
TAGS = pd.read_csv(bf.example("cod_tags"))


def read(source):
    return bf.read_measurements(bf.example(source) if isinstance(source, str) else source)


def by_age(name, values, first=2.5):
    return {f"{name}[{first + i:g}-{first + i + 1:g}]": value for i, value in enumerate(values)}


def covers(fit, truth):
    summary = fit.summary()
    assert fit.converged
    for name, value in truth.items():
        assert abs(summary.loc[name, "mean"] - value) < 3 * summary.loc[name, "sd"] < abs(value), name


@pytest.mark.parametrize(
    ("method", "example", "expected"),
    [
        (
            "abundance_ratios",
            "croaker_samples",
            by_age("total_mortality", [0.5764, 0.6065, 0.8753, 1.0015]) | {"anova_statistic": 4.357, "anova_p": 0.0069},
        ),
        ("cohort_cpue", "croaker_cohorts", by_age("total_mortality", [0.502, 0.600, 0.773, 1.147], 2)),
        ("annual_catches", "croaker_catches", by_age("total_mortality", [0.5516, 0.6311, 0.9188], 2)),
        ("catch_curve", "plaice_ages", {"total_mortality": 0.8206, "reduced_major_axis": 0.35647 * np.log(10)}),
        ("jackson", "plaice_ages", {"total_mortality": 0.8127, "jackson_first_class": 0.8216}),
        ("unfished_stock", "croaker_unfished", by_age("fishing_mortality", [0.322, 0.270, 0.436])),
        (
            "mortality_on_effort",
            "plaice_effort",
            {
                "natural_mortality": 0.1043,
                "q": 0.1447,
                "fishing_mortality[1929-1938]": 0.7237,
                "fishing_mortality[1950-1958]": 0.4487,
            },
        ),
        (
            "tagging",
            "cod_tags",
            {
                "total_mortality": 1.7186,
                "fishing_mortality": 0.6743,
                "natural_mortality": 1.0443,
                "fishing_mortality_ml": 0.6843,
                "natural_mortality_ml": 1.0751,
            },
        ),
    ],
)
def test_the_chapters_data(method, example, expected, tmp_path):
    model = bf.read_model(method)
    assert model == bf.MortalityModel(method)
    model.fit(read(example), random_seed=1).save(tmp_path / "fit.nc")
    fit = bf.load(tmp_path / "fit.nc")
    assert fit.converged
    assert fit.classical().loc[list(expected), "estimate"].to_dict() == pytest.approx(expected, abs=0.001)
    both = fit.summary().dropna(subset="classical")
    assert both["classical"].between(both["lower"], both["upper"]).all()
    assert any("PRIOR SETS THE WIDTH" in note for note in fit.notes) == (
        method in ("annual_catches", "unfished_stock", "mortality_on_effort")
    )
    assert bf.plots.measurement_fit(fit)._repr_png_()
    if method == "abundance_ratios":
        assert fit.probabilities()["Z rises with age"] > 0.99
    if method == "catch_curve":
        assert fit.classical().loc["total_mortality", "standard_error"] == pytest.approx(0.010, abs=5e-4)


def test_the_lost_cell_restores_the_printed_mean():
    table = pd.read_csv(bf.example("croaker_cohorts")).fillna(530)
    assert bf.MortalityModel("cohort_cpue").classical(read(table)).loc[
        "total_mortality[4-5]", "estimate"
    ] == pytest.approx(0.754, abs=0.001)


def test_with_flat_priors_the_catch_curve_is_the_regression():
    priors = {"total_mortality": bf.Uniform(lower=0, upper=5), "observation_sd": bf.LogFlat(lower=1e-3, upper=10)}
    fit = bf.MortalityModel(priors=priors).fit(read("plaice_ages"), draws=4000, random_seed=1)
    table = pd.read_csv(bf.example("plaice_ages"))
    line = stats.linregress(table["age"], -np.log(table["cpue"]))
    found = np.quantile(fit.draws["posterior"]["total_mortality"], [0.1, 0.5, 0.9])
    assert found == pytest.approx(stats.t.ppf([0.1, 0.5, 0.9], 4, line.slope, line.stderr), abs=0.15 * line.stderr)


def test_chapman_robson_is_unbiased_and_its_error_is_right():
    rng, rows = np.random.default_rng(0), []
    for _ in range(150):
        counts = np.bincount(rng.geometric(1 - np.exp(-0.5), 80) - 1)
        data = read(pd.DataFrame({"age": range(len(counts)), "n": counts}))
        rows.append(bf.MortalityModel("chapman_robson", ages=[0, 99]).classical(data).loc["total_mortality"])
    table = pd.DataFrame(rows)
    assert table["estimate"].mean() == pytest.approx(0.5, abs=0.012)
    assert table["standard_error"].mean() == pytest.approx(table["estimate"].std(), rel=0.15)


def test_zero_counts_are_data_and_the_ages_are_shown():
    with_zeros = pd.concat([COUNTS, pd.DataFrame({"age": range(11, 16), "count": 0})])
    short, long = (
        bf.MortalityModel().fit(read(each), random_seed=1) for each in (COUNTS.query("count > 0"), with_zeros)
    )
    assert long.summary().loc["total_mortality", "median"] > short.summary().loc["total_mortality", "median"] + 0.02
    assert "Ages used, from the peak on: 2 to 15." in long.notes
    p = long.draws["posterior"].to_dataset().isel(chain=0, draw=0)
    size = float(p.overdispersion) ** -2
    expected = stats.nbinom.logpmf(with_zeros["count"][1:], size, size / (size + p.fitted))
    np.testing.assert_allclose(long.draws["log_likelihood"]["count"][0, 0], expected)


def test_years_are_pooled_or_separate_as_chosen():
    rng, truth = np.random.default_rng(1), {2001: 0.4, 2002: 0.8}
    rows = [
        (year, age, rng.poisson(3000 * np.exp(-z * age) * rng.gamma(100, 0.01)))
        for year, z in truth.items()
        for age in range(1, 13)
    ]
    data = read(pd.DataFrame(rows, columns=["year", "age", "count"]).sample(frac=1, random_state=0))
    with pytest.raises(bf.InputError, match="years=pooled"):
        bf.MortalityModel().fit(data)
    covers(
        bf.MortalityModel(years="separate").fit(data, random_seed=1),
        {f"total_mortality[{year}]": z for year, z in truth.items()},
    )
    assert (
        0.45
        < bf.MortalityModel(years="pooled").fit(data, random_seed=1).summary().loc["total_mortality", "median"]
        < 0.75
    )


def test_mortality_by_age_is_recovered_from_counts_in_samples():
    rng, truth = np.random.default_rng(1), np.array([0.9, 0.5, 0.6, 0.3])
    survival = np.exp(-np.append(0, truth.cumsum()))
    rows = [
        (sample, age + 2, rng.poisson(size * each * rng.gamma(40, 1 / 40)))
        for sample, size in enumerate(rng.uniform(50, 400, 25))
        for age, each in enumerate(survival)
    ]
    fit = bf.MortalityModel("abundance_ratios").fit(
        read(pd.DataFrame(rows, columns=["sample", "age", "n"])), random_seed=1
    )
    covers(fit, by_age("total_mortality", truth, 2))
    assert fit.probabilities()["Z rises with age"] < 0.01


def test_the_mean_length_and_its_inverse():
    data = read(pd.DataFrame({"length": [27.15875, 33.15875], "count": 50}))
    forward = bf.MortalityModel("mean_length", priors=GROWTH | {"length_at_capture": bf.Fixed(value=24)})
    inverse = bf.MortalityModel("length_at_capture", priors=GROWTH | {"total_mortality": bf.Fixed(value=0.7)})
    assert forward.classical(data).loc["total_mortality", "estimate"] == pytest.approx(0.7, abs=0.001)
    assert inverse.classical(data).loc["length_at_capture", "estimate"] == pytest.approx(24, abs=0.001)
    fish = read(
        pd.DataFrame(
            {"Length (cm)": 46.74 - 22.74 * np.exp(-0.26 * np.random.default_rng(0).exponential(1 / 0.7, 500))}
        )
    )
    covers(inverse.fit(fish, random_seed=1), {"length_at_capture": 24})
    known = forward.fit(fish, random_seed=1)
    covers(known, {"total_mortality": 0.7})
    unsure = bf.MortalityModel(
        "mean_length", priors=dict(forward.priors) | {"k": bf.LogNormal(median=0.26, log_sd=0.2)}
    )
    spreads = [
        float(np.log(each.draws["posterior"]["total_mortality"]).std())
        for each in (known, unsure.fit(fish, random_seed=1))
    ]
    assert spreads[1] == pytest.approx(np.hypot(spreads[0], 0.2), rel=0.07)


def test_z_on_effort_is_recovered_and_sampled_as_stated():
    rng = np.random.default_rng(1)
    effort = rng.uniform(100, 900, 25)
    data = read(pd.DataFrame({"effort": effort, "z": (0.25 + effort / 1000) * rng.lognormal(0, 0.08, 25)}))
    model = bf.MortalityModel("mortality_on_effort")
    covers(model.fit(data, random_seed=1), {"natural_mortality": 0.25, "q": 0.001})
    target, gaps = workings_of(model).prepare(data), []
    for position in rng.normal(-1, 0.5, (4, 3)):
        v = target.values(position)
        natural, q, sd = v["natural_mortality"], v["q_relative"], v["observation_sd"]
        density = stats.halfnorm.logpdf([natural, q], scale=[0.7, 1]).sum() + stats.lognorm.logpdf(sd, 0.5, scale=0.12)
        density += stats.lognorm.logpdf(target.data["observed"], sd, scale=natural + q * effort / effort.max()).sum()
        density += np.linalg.slogdet(differences(lambda x: np.hstack(list(target.values(x).values())), position))[1]
        gaps.append(cache.compiled(target).evaluate(position, machine.pack(target.inputs.values()))[0] - density)
    assert np.ptp(gaps) < 1e-5


def test_standard_errors_carry_into_fishing_mortality():
    table = pd.DataFrame({"m": [0.3], "z": [0.8], "m_se": [0.015], "z_se": [0.02]})
    row = bf.MortalityModel("unfished_stock").fit(read(table), random_seed=1).summary().loc["fishing_mortality"]
    assert row[["mean", "sd"]].tolist() == pytest.approx([0.5, 0.025], rel=0.05)


def test_tags_with_known_errors_give_the_truth():
    rng, fish = np.random.default_rng(1), 20_000
    times = rng.exponential(1 / np.array([0.5 * 1.2, 0.3, 0.2]), (fish, 3))
    reported = (times.argmin(axis=1) == 0) & (rng.random(fish) < 0.7 * 0.9)
    edges = np.array([0, 0.25, 0.5, 1, 2, 3])
    table = pd.DataFrame(
        {
            "time_start": edges[:-1],
            "time_end": edges[1:],
            "released": fish,
            "recaptures": np.histogram(times[reported, 0], edges)[0],
        }
    )
    errors = {"reporting_rate": 0.7, "tagging_death": 0.1, "tag_loss": 0.2, "relative_vulnerability": 1.2}
    fit = bf.MortalityModel("tagging", priors={name: bf.Fixed(value=each) for name, each in errors.items()}).fit(
        read(table), random_seed=1
    )
    covers(fit, {"fishing_mortality": 0.5, "natural_mortality": 0.3})
    assert fit.classical().loc[["fishing_mortality", "fishing_mortality_ml"], "estimate"].tolist() == pytest.approx(
        [0.5] * 2, rel=0.05
    )
    fitted, counts = fit.draws["posterior"]["fitted"][0, 0].to_numpy(), table["recaptures"].to_numpy()
    expected = stats.multinomial.logpmf([*counts, fish - counts.sum()], fish, [*fitted / fish, 1 - fitted.sum() / fish])
    assert float(fit.draws["log_likelihood"]["recaptures"][0, 0].sum()) == pytest.approx(expected)


def test_each_class_of_tagging_error_widens_what_the_chapter_says():
    def widths(**priors):
        fit = bf.MortalityModel("tagging", priors=priors).fit(read(TAGS), random_seed=1)
        assert fit.converged
        return fit.summary().loc[["fishing_mortality", "total_mortality"], "sd"].to_numpy()

    ideal = widths()
    fishing, total = widths(reporting_rate=bf.Beta(mean=0.8, sd=0.1), tagging_death=bf.Beta(mean=0.05, sd=0.03)) / ideal
    assert fishing > 1.5 and total < 1.1
    fishing, total = widths(tag_loss=bf.Uniform(lower=0, upper=0.8)) / ideal
    assert fishing < 1.1 and total > 1.3
    assert (widths(relative_vulnerability=bf.LogNormal(median=1, log_sd=0.3)) / ideal > 1.2).all()


@pytest.mark.parametrize(
    ("method", "table", "options", "message"),
    [
        ("chapman_robson", "plaice_ages", {}, "these are rates"),
        ("catch_curve", COUNTS.rename(columns={"count": "cpue"}), {}, "row 8, column 'cpue': a rate of zero"),
        ("catch_curve", COUNTS / 1.5, {}, "not a whole number of fish"),
        ("catch_curve", COUNTS, {"ages": [8, 10]}, "fewer than 3 ages"),
        (
            "catch_curve",
            pd.concat([COUNTS, COUNTS[:1]], ignore_index=True),
            {},
            "row 10, column 'age': this age is there twice",
        ),
        ("catch_curve", "plaice_ages", {"priors": {"overdispersion": bf.HalfNormal(sd=1)}}, "no such parameter"),
        ("catch_curve", "cod_tags", {}, "no age column"),
        ("tagging", TAGS.assign(released=300), {}, "322 recaptures of 300"),
        ("tagging", TAGS.replace({"time_start": {0.5: 0.4}}), {}, "row 2, column 'time_start': this interval overlaps"),
        ("tagging", TAGS, {"priors": {"reporting_rate": bf.HalfNormal(sd=1)}}, "cannot be above 1"),
        ("tagging", TAGS, {"ages": [1, 3]}, "takes no ages"),
        ("mean_length", "simulated_growth", {}, "needs a value or a prior for length_at_capture, L_inf, k"),
        (
            "mean_length",
            "simulated_growth",
            {"priors": GROWTH | {"length_at_capture": bf.Fixed(value=50)}},
            "not below L_inf",
        ),
    ],
)
def test_impossible_input_is_refused(method, table, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.MortalityModel(method, **options).fit(read(table))


def total(table, method="catch_curve", **options):
    fit = bf.MortalityModel(method, **options).fit(read(pd.DataFrame(table)), random_seed=1)
    return fit.summary().filter(like="total_mortality", axis=0), " ".join(fit.notes)


def test_a_tally_without_its_zeros_gives_the_mortality_of_its_fish():
    rng = np.random.default_rng(0)
    fish = pd.DataFrame({"sample": np.repeat(np.arange(60), 8), "age": rng.geometric(1 - np.exp(-1), 480)})
    found, notes = total(fish.value_counts().reset_index(), "jackson")
    counts = fish["age"].value_counts().sort_index()
    whole = total(counts.reset_index(), "jackson", priors={"overdispersion": bf.Fixed(value=0.01)})[0]
    assert found["median"].item() == pytest.approx(whole["median"].item(), abs=0.02)
    assert found["classical"].item() == pytest.approx(np.log(counts.iloc[:-1].sum() / counts.iloc[1:].sum()))
    assert "taken as zero" in notes


def test_ages_that_were_not_counted_are_not_zeros():
    found, notes = total({"age": range(3, 9), "count": [1000, None, 549, 407, 301, 223]}, "chapman_robson")
    assert found["median"].item() == pytest.approx(0.3, abs=0.01)
    assert "oldest age still has many fish" in notes


def test_samples_at_other_ages_keep_their_own_levels():
    ages = np.array([3, 4, 5, 6, 7, 8] * 2)
    table = {"year": np.repeat([2001, 2002], 6), "sample": ages // 6, "age": ages}
    table["rate"] = np.exp(-0.5 * ages - 3 * table["sample"] + np.random.default_rng(0).normal(0, 0.01, 12))
    found = total(table, years="separate")[0]
    assert found[["median", "classical"]].to_numpy() == pytest.approx(0.5, abs=0.02)
    pooled = bf.MortalityModel("jackson", years="pooled").classical(read(pd.DataFrame(table)))
    assert "the same in every sample" in pooled.loc["total_mortality", "method"]


def test_a_varying_effort_is_used_and_other_columns_are_named():
    table = {"age": [2, 3, 4, 5], "catch": [1000, 728, 530, 386], "effort": [100, 120, 144, 173], "length": 30}
    found, notes = total(table, "cohort_cpue")
    assert found["classical"].to_numpy() == pytest.approx(0.5, abs=0.002)
    assert "Not used by this method: 'length'" in notes


def test_a_short_life_is_estimated_and_a_prior_against_it_is_reported():
    table = {"age": [0.25, 0.5, 0.75, 1], "rate": [100, 19, 6, 1.1]}
    found, notes = total(table)
    assert found["median"].item() == pytest.approx(5.87, abs=0.15)
    assert "outside" not in notes
    assert "outside the posterior" in total(table, priors={"total_mortality": bf.Normal(mean=0.6, sd=0.5)})[1]


@pytest.mark.parametrize("cell", ["#DIV/0!", "#REF!", "#NAME?", "#####"])
def test_a_spreadsheet_error_in_the_first_column_is_not_a_comment(tmp_path, cell):
    path = tmp_path / "ages.csv"
    path.write_text(f"# a comment\ncount,age\n9,1\n{cell},2\n3,3\n1,4\n")
    with pytest.raises(bf.InputError, match="row 4, column 'count'"):
        bf.read_measurements(path)


def test_a_warning_points_at_the_users_line():
    with pytest.warns(bf.BayesfishWarning, match="Ages used") as caught:
        bf.MortalityModel().fit(read("plaice_ages"), random_seed=1)
    assert {each.filename for each in caught if each.category is bf.BayesfishWarning} == {__file__}
