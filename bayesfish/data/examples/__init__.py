"""Data that come with the package. README.md in this folder credits them."""

from pathlib import Path

from bayesfish.errors import unknown

DESCRIPTIONS = {
    "yellowfin": "Eastern Atlantic yellowfin tuna, 1969-85. Catch in 1,000 t, effort, area in 1-degree squares. "
    "Laloë (1989).",
    "halibut": "Pacific halibut, area 2, 1928-57. Catch in 10^6 lb, effort in 1,000 skates, CPUE in lb a skate. "
    "Lacks 1936: dynamic models need --missing-catch estimate. Daget & Le Guen (1974).",
    "shrimp": "Shrimp off Saint-Louis, Senegal, 1965-71. Catch in kg, effort in days. Daget & Le Guen.",
    "sompat": "Sompat grunt off Senegal, 1965-71. Catch in t, effort in trips. Lacks 1967-68. Daget & Le Guen.",
    "haddock": "Georges Bank haddock as a stochastic Schaefer stock, for project. Duchesne & Rivest.",
    "laurec_1": "A hypothetical stock of eight ages, for simulate. Laurec, Fonteneau & Champagnat.",
    "laurec_2": "A hypothetical stock of three ages, for simulate. Laurec, Fonteneau & Champagnat.",
    "croaker_samples": "81 values of Z by age from 26 samples of the Congo croaker, for abundance_ratios.",
    "croaker_cohorts": "Its catch rates by cohort and age, for cohort_cpue.",
    "croaker_catches": "The yearly catches of one cohort, for annual_catches.",
    "croaker_unfished": "Its mortality in an unfished and a fished stock, for unfished_stock.",
    "croaker_intervals": "Its rates and weights by interval of age, which croaker_seasons uses.",
    "plaice_ages": "North Sea plaice caught per 100 hours by age, 1929-38, for catch_curve.",
    "plaice_effort": "Its Z and effort in two periods, for mortality_on_effort.",
    "cod_tags": "Recaptures of 1,000 tagged North Sea cod, for tagging.",
    "croaker_yield": "Its Beverton-Holt yield per recruit, for yield.",
    "croaker_seasons": "Its Ricker yield per recruit, with a closed season, for yield.",
    "simulated_fleets": "Simulated catch and effort of the vessels of three fleets, for standardise and fishing_power.",
    "simulated_vessels": "Simulated catch, days, power and tonnage, for effort-units and vessel_regression.",
    "simulated_open_access": "Simulated catch and effort of an unregulated fishery, for open_access.",
    "simulated_growth": "Simulated ages, lengths and weights of a croaker, for von_bertalanffy and length_weight.",
    "simulated_ages": "Simulated catches and surveys at age of Laurec's first stock, for age_structured and sam.",
    "simulated_lengths": "Simulated length frequencies, for lbspr. L_inf is 60 cm, k 0.2, M 0.3, L50 34 and L95 41.",
    "simulated_catches": "The simulated catches and survey of that stock, for length_based and advise.",
    "simulated_salmon": "Simulated spawners and recruits four years later (use --lag 4), for the recruitment models.",
}
STOCK_FILES = ("laurec_1", "laurec_2")
GIVEN_FILES = ("haddock", *STOCK_FILES)
YIELD_FILES = ("croaker_yield", "croaker_seasons")
UNITS = {
    "yellowfin": {"catch": "1,000 t"},
    "halibut": {"catch": "million lb", "effort": "1,000 skates"},
    "simulated_ages": {"catch": "t"},
    "shrimp": {"catch": "kg", "effort": "days"},
    "sompat": {"catch": "t", "effort": "trips"},
}


def example(name: str) -> Path:
    """Give the path of a table or stock file that comes with the package.

    Parameters
    ----------
    name : str
        Such as "yellowfin" or "halibut". `bayesfish examples` lists them. Those that start with `simulated_` are not
        real data.

    Returns
    -------
    pathlib.Path
        The file, to pass to a reader.

    Examples
    --------
    >>> import bayesfish as bf
    >>> bf.example("yellowfin").name
    'yellowfin.csv'
    """
    if name not in DESCRIPTIONS:
        raise unknown("example", name, DESCRIPTIONS)
    return next(Path(__file__).parent.glob(f"{name}.*"))
