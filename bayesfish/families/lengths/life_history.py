"""Complete the priors on life history, and hold them against the lengths."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from bayesfish.data.lengths import LengthData, length_at
from bayesfish.errors import InputError
from bayesfish.families.lengths.indicators import USUAL_M_OVER_K
from bayesfish.families.lengths.options import L95_OVER_L50, LBSPR, RATES
from bayesfish.inference.posterior.parameters import Tensor
from bayesfish.priors import LogNormal, Prior
from bayesfish.support.text import listed, with_limits

_CHIEF = {"L_inf": "L_inf", "k": "k", "natural_mortality": "M", "m_over_k": "M/k", "L50": "L50"}
# These stand in for a life history that was not given. Maturity is a share of L_inf.
_USUAL_RATIO = LogNormal(median=USUAL_M_OVER_K, log_sd=0.35)
_USUAL_MATURITY = 0.62
# The 99th percentile of the lengths over L_inf. Beyond these, millimetres have been taken for centimetres, or inches.
_PLAUSIBLE_SIZE = 0.25, 1.75
_PLAUSIBLE_MATURITY = 0.15, 1.3
_PLAUSIBLE_RATES = {"k": 6.0, "natural_mortality": 8.0, "m_over_k": 10.0}


@dataclass(frozen=True)
class Priors:
    """These are a model's priors, with the usual ones for what it was not given."""

    given: Mapping[str, Prior]
    method: str

    @cached_property
    def in_use(self) -> dict[str, Prior]:
        if "L_inf" not in self.given:
            raise InputError(
                "lengths mean nothing without L_inf, the mean length of the oldest fish. Give its range in the unit of "
                "the lengths, as in --prior L_inf=45,55 (priors= in Python); and also L50, L95, k and M if known."
            )
        others = {name: prior for name, prior in self.given.items() if name not in RATES}
        maturity = LogNormal(median=_USUAL_MATURITY * float(self.given["L_inf"].quantile(0.5)), log_sd=0.15)
        return {"L50": maturity} | others | self._rates()

    def _rates(self) -> dict[str, Prior]:
        rates = {name: self.given[name] for name in RATES if name in self.given}
        if self.method == LBSPR and ("m_over_k" in rates or len(rates) < 2):
            return {"m_over_k": rates.get("m_over_k", _USUAL_RATIO)}
        if not rates.keys() - {"m_over_k"}:
            raise InputError(
                "to follow the stock through time it needs k or M, and better both: --prior k=0.15,0.25 --prior "
                "M=0.2,0.4 (priors= in Python). Without either, use lbspr."
            )
        return dict(list((rates | {"m_over_k": rates.get("m_over_k", _USUAL_RATIO)}).items())[:2])

    @cached_property
    def medians(self) -> dict[str, float]:
        """The life history at the median of each prior."""
        return completed({name: float(prior.quantile(0.5)) for name, prior in self.in_use.items()})

    def check(self, data: LengthData) -> None:
        l_inf = self.medians["L_inf"]
        check_unit(l_inf, data)
        for name in ("L50", "L95"):
            if not _PLAUSIBLE_MATURITY[0] < self.medians[name] / l_inf < _PLAUSIBLE_MATURITY[1]:
                raise InputError(
                    f"{name} is {self.medians[name]:.3g} where L_inf is {l_inf:.3g}. It is a length at maturity: give "
                    "both in the unit of the lengths."
                )
        if self.medians["L95"] < self.medians["L50"]:
            raise InputError("L95 is below the usual L50. Give L50 too.")
        for name, most in _PLAUSIBLE_RATES.items():
            if self.medians.get(name, 0) > most:
                raise InputError(f"{name} is {self.medians[name]:.3g}, which no fish has. Give k and M per year.")

    def in_words(self) -> str:
        """State the life history that the answer rests on most."""
        shown = {words: self.in_use[name] for name, words in _CHIEF.items() if name in self.in_use}
        stated = (f"{words} {with_limits(*prior.quantile([0.5, 0.025, 0.975]))}" for words, prior in shown.items())
        return f"The priors have {listed(stated)}."

    def assumptions(self) -> list[str]:
        notes = []
        if self.in_use.get("m_over_k") is _USUAL_RATIO:
            unused = " One of k and M alone does not tell it." * any(name in self.given for name in RATES)
            notes.append(
                f"M/k was not given, so it is taken to be about 1.5, from 0.75 to 3.{unused} Give M/k, or both k and M."
            )
        if "L50" not in self.given:
            notes.append("The length at maturity was not given, so it is taken to be about 0.62 L_inf. Give L50.")
        return notes


def check_unit(l_inf: float, data: LengthData) -> None:
    largest, unit = length_at(0.99, data), data.units.get("length")
    least, most = _PLAUSIBLE_SIZE
    if least < largest / l_inf < most:
        return
    meant = l_inf * (10 if largest > l_inf else 0.1)
    hint = f" Did you mean {meant:.4g}?" if least < largest / meant < most else ""
    raise InputError(
        f"L_inf is {l_inf:.4g}, but the largest fish are about {largest:.3g}{f' {unit}' if unit else ''}. "
        f"Give L_inf in the unit of the lengths.{hint}"
    )


def completed(values: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Add what follows from the rest."""
    found = dict(values)
    if "m_over_k" not in found:
        found["m_over_k"] = found["natural_mortality"] / found["k"]
    elif "k" in found:
        found["natural_mortality"] = found["m_over_k"] * found["k"]
    elif "natural_mortality" in found:
        found["k"] = found["natural_mortality"] / found["m_over_k"]
    found.setdefault("L95", L95_OVER_L50 * found["L50"])
    if "fecundity_power" not in found:
        found["fecundity_power"] = found["b"]
    return found
