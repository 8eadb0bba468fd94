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
    "laurec_1": "A hypothetical stock of eight ages, for simulate. Laurec, Fonteneau & Champagnat.",
    "laurec_2": "A hypothetical stock of three ages, for simulate. Laurec, Fonteneau & Champagnat.",
    "simulated_salmon": "Simulated spawners and recruits four years later (use --lag 4), for the recruitment models.",
}


def example(name: str) -> Path:
    """The path of a bundled table or stock file. ``bayesfish examples`` lists them."""
    if name not in DESCRIPTIONS:
        raise unknown("example", name, DESCRIPTIONS)
    return next(Path(__file__).parent.glob(f"{name}.*"))
