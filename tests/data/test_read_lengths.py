import io
import warnings

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
YEARS, LENGTHS = [2001, 2002, 2004, 2005], [10, 12, 14, 16, 18]
COUNTS = np.array([[3, 9, 7, 0, 1], [1, 8, 9, 4, 2], [2, 2, 6, 3, 1], [5, 7, 3, 2, 0]])
WIDE = pd.DataFrame(COUNTS, pd.Index(YEARS, name="year"), pd.Index(LENGTHS, name="length"))
LONG = WIDE.stack().rename("count").reset_index()
FISH = LONG.loc[LONG.index.repeat(LONG["count"]), ["year", "length"]].reset_index(drop=True)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "lengths.csv").write_text(text, encoding="utf-8")
        return bf.read_lengths(tmp_path / "lengths.csv", **options)

    return read


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


FORMS = {
    "long": csv(LONG),
    "shuffled, without its zeros": csv(LONG.query("count > 0").sample(frac=1, random_state=1)),
    "French": csv(LONG.set_axis(["Année", "Longueur (cm)", "Effectif"], axis=1), sep=";"),
    "lengths across": WIDE.to_csv(),
    "lengths across, with spaces": WIDE.to_csv().replace(",", ", "),
    "lengths across, named": WIDE.add_prefix("L").to_csv(),
    "lengths across, with a total": WIDE.assign(n=COUNTS.sum(axis=1)).to_csv(),
    "years across": WIDE.T.to_csv(),
    "years across, from R": WIDE.T.add_prefix("X").to_csv(),
    "years across, with no corner": WIDE.T.rename_axis(None).to_csv(),
    "ranges": csv(LONG.assign(length=[f"{each}-{each + 1}" for each in LONG["length"]])),
    "fish": csv(FISH),
    "fish by date": csv(FISH.assign(year=[f"{year}-0{1 + row % 9}-15" for row, year in enumerate(FISH["year"])])),
    "months and sexes": csv(FISH.assign(month=FISH.index % 3, sex=FISH.index % 2).value_counts().reset_index()),
    "catch at length": csv(LONG.rename(columns={"count": "catch"})),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_data(read, form):
    data = read(FORMS[form])
    assert (data.years.tolist(), data.edges.tolist()) == (YEARS, [*LENGTHS, 20])
    assert np.array_equal(data.counts, COUNTS) and np.array_equal(data.sample_sizes, COUNTS.sum(axis=1))
    assert "lower edges" in repr(data)


@pytest.mark.parametrize("frame", [LONG, WIDE, WIDE.T, FISH])
def test_a_data_frame_is_read_alike(frame):
    assert np.array_equal(bf.read_lengths(frame).counts, COUNTS)


def test_midpoints_by_option_or_by_name(read):
    shifted = LONG.assign(length=LONG["length"] + 1)
    for data in (read(csv(shifted), midpoints=True), read(csv(shifted.rename(columns={"length": "LMids"})))):
        assert data.edges.tolist() == [*LENGTHS, 20] and "midpoints" in repr(data)
    assert any("--midpoints" in note for note in read(csv(shifted)).notes)


def test_a_plus_bin_by_option_or_by_its_label(read):
    marked = LONG.assign(length=LONG["length"].astype(str).replace("18", "18+"))
    padded = pd.concat([LONG, LONG.query("length == 18").assign(length=20, count=0)])
    for data in (read(csv(marked)), read(csv(padded), plus_bin=18), read(WIDE.rename(columns={18: "18+"}).to_csv())):
        assert data.plus_bin and np.array_equal(data.counts, COUNTS)


def test_finely_measured_fish_are_put_in_classes():
    fish = pd.DataFrame({"year": 2001, "length_mm": np.random.default_rng(0).normal(300, 50, 500).round(1)})
    for width, wanted in ((None, 10), (25, 25)):
        data = bf.read_lengths(fish, bin_width=width)
        assert np.array_equal(data.counts[0], np.histogram(fish["length_mm"], data.edges)[0])
        assert (set(np.diff(data.edges)), data.units) == ({wanted}, {"length": "mm"})


def test_wider_classes_are_not_taken_for_gaps():
    lengths = [10, 12, 14, 18, 22, 26]
    data = bf.read_lengths(pd.DataFrame({"year": 2001, "length": lengths, "count": 5}))
    assert data.edges.tolist() == [*lengths, 30]


def two_fleets(**weights):
    trawl = LONG.query("year == 2001").assign(fleet="trawl", sample_weight=10, catch_weight=1000)
    return pd.concat([trawl, LONG.query("year == 2002").assign(year=2001, **weights)], ignore_index=True)


def test_samples_are_raised_to_their_catch():
    data = bf.read_lengths(two_fleets(fleet="line", sample_weight=20, catch_weight=200))
    assert data.counts[0] == pytest.approx(100 * COUNTS[0] + 10 * COUNTS[1])
    assert data.sample_sizes[0] == pytest.approx((100 * 20 + 10 * 24) ** 2 / (100**2 * 20 + 10**2 * 24))


def test_samples_of_one_catch_share_it():
    data = bf.read_lengths(two_fleets(fleet="trawl", sample_weight=15, catch_weight=1000))
    assert data.counts[0] == pytest.approx(40 * (COUNTS[0] + COUNTS[1]))


def test_fleets_that_are_not_raised_come_with_a_warning_and_one_can_be_chosen():
    frame = two_fleets(fleet="line")[["year", "fleet", "length", "count"]]
    with pytest.warns(bf.BayesfishWarning, match="added up as they stand"):
        assert bf.read_lengths(frame).counts.sum() == COUNTS[:2].sum()
    assert np.array_equal(bf.read_lengths(frame, fleet="line").counts, COUNTS[[1]])


def test_shares_are_not_taken_for_one_fish():
    data = bf.read_lengths(WIDE.div(COUNTS.sum(axis=1), axis=0))
    assert (data.sample_sizes == 100).all() and any("are shares" in note for note in data.notes)


def test_what_it_writes_is_read_back_the_same(read):
    source = two_fleets(fleet="line", sample_weight=20, catch_weight=200)
    data = bf.read_lengths(source, midpoints=True, plus_bin=18, units={"length": "cm"})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        again = read(data.to_frame().to_csv())
    assert again.to_dict() == data.to_dict() | {"name": "lengths", "notes": ()}
    assert bf.LengthData.from_dict(data.to_dict()).to_dict() == data.to_dict()


def changed(row, column, value):
    frame = LONG.astype(object)
    frame.loc[row, column] = value
    return csv(frame)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (changed(3, "count", -4), {}, "row 5, column 'count': -4 is negative"),
        (changed(3, "length", "big"), {}, "row 5, column 'length': 'big' is not a number"),
        (changed(1, "length", None), {}, "row 3, column 'length': these fish have no length"),
        (changed(1, "length", 10), {}, "row 3, column 'length': the length 10 of 2001 is in an earlier row"),
        (changed(4, "length", 180), {}, "row 6, column 'length': a length of 180 is far beyond"),
        (changed(1, "length", "12+"), {}, "12 is a plus bin, but there are longer"),
        (csv(LONG.assign(length=LONG["length"] * np.where(LONG["year"] == 2004, 10, 1))), {}, "row 12.*in one unit"),
        (csv(pd.concat([LONG.assign(stock="a"), LONG.assign(stock="b")])), {}, "differ in 'stock'"),
        (csv(LONG.rename(columns={"count": "poissons"})), {}, "--column count=poissons"),
        (csv(LONG.drop(columns="count")), {}, "Add a column named count"),
        (WIDE.astype(object).replace({9: "x"}).to_csv(), {}, "row 2, column '12'"),
        (csv(LONG.drop(columns="length")), {}, "no length column"),
        (csv(LONG.assign(count=0)), {}, "no fish in it"),
        (csv(two_fleets(fleet="line", catch_weight=200)), {}, "row 7, column 'sample_weight'"),
        (csv(LONG), {"bin_width": 3}, "cannot be joined"),
        (csv(LONG), {"fleet": "trawl"}, "no column of fleets"),
        (FORMS["French"], {"units": {"length": "mm"}}, "are in cm, and not in mm"),
    ],
    ids=lambda each: each[:25] if isinstance(each, str) else "",
)
def test_bad_input(read, text, options, message):
    with pytest.raises(bf.InputError, match=f"lengths.csv.*{message}"):
        read(text, **options)


def test_the_read_command(bayesfish, tmp_path):
    (tmp_path / "wide.csv").write_text(FORMS["years across"])
    result = bayesfish("read", "--lengths", "wide.csv", "--midpoints")
    assert pd.read_csv(io.StringIO(result.stdout)).equals(LONG.rename(columns={"length": "midpoint"}))
    assert "taken as midpoints" in result.stderr
    assert "no data" in bayesfish("read", code=2).stderr
