"""What each prior of a biomass model is about, in the words of the field."""

from typing import NamedTuple

from bayesfish.priors.parsing import split_label


class Subject(NamedTuple):
    """A subject is what a prior is about. ``typed`` is its name after --prior; ``measure`` says what is typed."""

    words: str
    typed: str
    measure: str


_SUBJECTS = {
    "fishing_level": Subject("level of fishing", "fishing_level", "the mean F/F_MSY of the last three years"),
    "msy": Subject("MSY", "MSY", "MSY, in the unit of the catch"),
    "K": Subject("carrying capacity", "K", "K, in the unit of the catch"),
    "harvest_msy": Subject("productivity", "F_MSY", "F_MSY"),
    "r": Subject("productivity", "r", "the intrinsic rate of growth"),
    "initial_depletion": Subject("initial biomass", "B1/K", "the first year's biomass, as a share of K"),
    "initial_fishing_mortality": Subject("initial F", "initial_fishing_mortality", "the first year's F"),
    "shape": Subject("shape of the curve", "n", "the shape"),
    "depletion": Subject("B/K", "B/K", "B/K"),
    "b_over_b_msy": Subject("B/B_MSY", "B/Bmsy", "B/B_MSY"),
    "harvest_over_harvest_msy": Subject("F/F_MSY", "F/Fmsy", "F/F_MSY"),
    "natural_mortality": Subject("natural mortality", "M", "M, or with data at age its mean at the ages of Fbar"),
    "L_inf": Subject("L_inf", "L_inf", "the mean length of the oldest fish"),
    "k": Subject("speed of growth", "k", "von Bertalanffy's k"),
    "m_over_k": Subject("M/k", "M/k", "M over k"),
    "L50": Subject("length at 50% maturity", "L50", "that length"),
    "L95": Subject("length at 95% maturity", "L95", "that length"),
    "dome": Subject("dome in selectivity", "dome", "the share by which it falls in the largest fish"),
    "q": Subject("catchability", "q", "the index over the biomass"),
}
_WORDS = {
    "process_sd": "process error",
    "process_autocorrelation": "persistence of process error",
    "observation_sd": "observation error",
    "observation_autocorrelation": "persistence of observation error",
    "fishing_sd": "yearly change in fishing",
    "heavy_fishing": "F that counts as heavy fishing",
    "recruitment_sd": "spread of recruitment",
    "recruitment_autocorrelation": "persistence of recruitment",
    "survival_sd": "error in survival",
    "fishing_correlation": "likeness of the ages' changes in F",
    "age_correlation": "correlation of survey errors across ages",
    "year_correlation": "correlation of survey errors across years",
    "observation_sd_slope": "trend of errors with age",
    "observation_sd_curvature": "excess of errors at the extreme ages",
    "catch_sd": "error in the catch",
    "b": "power of length in weight",
    "length_cv": "spread of length at age",
    "sl50": "length at 50% selection",
    "fishing_over_m": "level of fishing over M",
    "initial_fishing": "fishing before the first catch",
    "concentration": "independence of the sampled fish",
    "sampling_sd": "yearly error of the length samples",
}


def subject_of(prior: str) -> Subject:
    quantity, label = split_label(prior)
    words = _WORDS.get(quantity, quantity.replace("_", " "))
    subject = _SUBJECTS.get(quantity, Subject(words, quantity, f"the {words}"))
    if label is None:
        return subject
    of = f" {'in' if label.isdecimal() else 'of'} {label}"
    return Subject(subject.words + of, f"{subject.typed}[{label}]", subject.measure + of)
