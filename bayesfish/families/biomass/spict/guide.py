"""The distribution of each step's shocks given the later observations, if the model were linear and normal.

Its standard scores are the sampler's coordinates. A poor guide makes sampling slower, and never wrong. The state is
ln(B/K), ln G, and the running mean of their sum over the present interval of the catches.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from bayesfish.families.biomass.spict.equations import Equations, Paths, stepped
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.inference.posterior.arrays import add_at
from bayesfish.inference.posterior.parameters import Tensor
from bayesfish.inference.posterior.recurrence import recur


class ConditionalMean(NamedTuple):
    """A state's guided move is ``own``, less these multiples of the three states as they stand before it."""

    own: Tensor
    on_b: Tensor
    on_g: Tensor
    on_a: Tensor

    def move(self, b: Tensor, g: Tensor, a: Tensor) -> Tensor:
        return self.own - self.on_b * b - self.on_g * g - self.on_a * a


class Information(NamedTuple):
    """What the later observations say of a state is a precision matrix, and its product with the mean."""

    bb: Tensor
    bg: Tensor
    ba: Tensor
    gg: Tensor
    ga: Tensor
    aa: Tensor
    b: Tensor
    g: Tensor
    a: Tensor

    def before_shock(self, state: str, variance: Tensor) -> tuple["Information", ConditionalMean, Tensor]:
        """Give the information on the state before a shock to "b" or "g", and that shock's mean and variance."""
        row = (
            ConditionalMean(self.b, self.bb, self.bg, self.ba)
            if state == "b"
            else ConditionalMean(self.g, self.bg, self.gg, self.ga)
        )
        left = variance / (1 + variance * (self.bb if state == "b" else self.gg))
        conditional = ConditionalMean(*(left * each for each in row))
        earlier = Information(
            self.bb - conditional.on_b * row.on_b,
            self.bg - conditional.on_b * row.on_g,
            self.ba - conditional.on_b * row.on_a,
            self.gg - conditional.on_g * row.on_g,
            self.ga - conditional.on_g * row.on_a,
            self.aa - conditional.on_a * row.on_a,
            self.b - conditional.on_b * row.own,
            self.g - conditional.on_g * row.own,
            self.a - conditional.on_a * row.own,
        )
        return earlier, conditional, left

    def before_step(self, own: Tensor, impact: Tensor, rest: Tensor, weight: Tensor, lasting: Tensor) -> "Information":
        """Give the information on the state before a step.

        In the step, b becomes own b + impact g + rest, and a becomes lasting a + weight (b + g).
        """
        b_b, b_g, b_a = (
            own * first + weight * last for first, last in ((self.bb, self.ba), (self.bg, self.ga), (self.ba, self.aa))
        )
        g_b = impact * self.bb + self.bg + weight * self.ba
        g_g = impact * self.bg + self.gg + weight * self.ga
        g_a = impact * self.ba + self.ga + weight * self.aa
        b, g, a = self.b - rest * self.bb, self.g - rest * self.bg, self.a - rest * self.ba
        return Information(
            own * b_b + weight * b_a,
            impact * b_b + b_g + weight * b_a,
            lasting * b_a,
            impact * g_b + g_g + weight * g_a,
            lasting * g_a,
            lasting * self.aa,
            own * b + weight * a,
            impact * b + g + weight * a,
            lasting * a,
        )

    def seeing(self, bb: Tensor, gg: Tensor, aa: Tensor, b: Tensor, g: Tensor, a: Tensor) -> "Information":
        return self._replace(
            bb=self.bb + bb, gg=self.gg + gg, aa=self.aa + aa, b=self.b + b, g=self.g + g, a=self.a + a
        )

    def conditionals(self, variances: Paths, scores: Paths, xp: Any) -> tuple[Paths, Paths]:
        """Give each state's `ConditionalMean` at these standard scores, and its sd. That of b comes first."""
        earlier, on_g, left_g = self.before_shock("g", variances.fishing)
        _, on_b, left_b = earlier.before_shock("b", variances.biomass)
        sds = Paths(xp.sqrt(left_b), xp.sqrt(left_g))
        moved = (
            conditional._replace(own=conditional.own + sd * z)
            for conditional, sd, z in zip((on_b, on_g), sds, scores, strict=True)
        )
        return Paths(*moved), sds


@dataclass(frozen=True)
class Guide:
    equations: Equations
    information: Information

    @classmethod
    def about(cls, reference: Paths, equations: Equations) -> "Guide":
        """Make a guide by linearising along these paths. The information passes from the last time to the first."""
        xp = equations.xp
        inputs = equations.inputs
        biomass, fishing = (each[..., :-1] for each in reference)
        log_season, r, shape, variance, step = equations.by_step
        growth = Continuous(r=r, shape=shape, xp=xp).growth(biomass)
        feedback = step * ((shape - 1) * growth - r)
        impact = -step * xp.exp(fishing + log_season)
        rest = step * (growth - variance / 2) + impact * (1 - fishing) - feedback * biomass
        seen = _observed(equations)
        by_step = [1 + feedback, impact, rest, inputs["catch_weight"], inputs["catch_lasting"]]
        by_step += [each[..., :-1] for each in seen]
        variances = [sd**2 for sd in equations.step_sds]

        def earlier(*numbers: Tensor) -> Information:
            later, line, own, (of_b, of_g) = numbers[:9], numbers[9:14], numbers[14:20], numbers[20:]
            before_shocks = Information(*later).before_shock("g", of_g)[0].before_shock("b", of_b)[0]
            return before_shocks.before_step(*line).seeing(*own)

        last = Information(*[0.0] * 9).seeing(*(each[..., -1] for each in seen))
        found = recur(earlier, last, [*(each[..., ::-1] for each in by_step), *variances], xp)
        return cls(equations, Information(*(each[..., ::-1] for each in found)))

    @property
    def at_first(self) -> Information:
        return Information(*(each[..., 0] for each in self.information))

    def paths(self, first: Paths, scores: Paths) -> tuple[Paths, Tensor]:
        """Give the paths at these standard scores, and by step the log of the slope of the map to them."""
        equations = self.equations
        xp = equations.xp
        later = Information(*(each[..., 1:] for each in self.information))
        means, sds = later.conditionals(Paths(*(sd**2 for sd in equations.step_sds)), scores, xp)

        def step(b: Tensor, g: Tensor, a: Tensor, *numbers: Tensor) -> list[Tensor]:
            weight, lasting, log_season, r, shape, variance, length = numbers[8:]
            a = lasting * a + weight * (b + g)
            b = stepped(b, g + log_season, r, shape, variance, length, xp)
            b = b + ConditionalMean(*numbers[:4]).move(b, g, a)
            return [b, g + ConditionalMean(*numbers[4:8]).move(b, g, a), a]

        of_catch = equations.inputs["catch_weight"], equations.inputs["catch_lasting"]
        biomass, fishing, _ = recur(
            step, [*first, 0.0], [*means.biomass, *means.fishing, *of_catch, *equations.by_step], xp
        )
        return Paths(biomass, fishing), xp.log(sds.biomass * sds.fishing)


def _observed(equations: Equations) -> list[Tensor]:
    """Give the arguments of `Information.seeing` by time. An effort or a mean index is spread over its steps."""
    xp = equations.xp
    inputs = equations.inputs
    zeros = inputs["by_time"]
    precision = inputs.get("kept", 1) * inputs["trust"] / equations.sd**2
    weighted = precision * (inputs["observed"] - equations.log_medians(Paths(zeros, zeros)))

    def by_time(values: Tensor, kind: str) -> Tensor:
        own = values[..., inputs[f"{kind}_guide_observation"]] * inputs[f"{kind}_guide_share"]
        return add_at(zeros, inputs[f"{kind}_guide_time"], own, xp)

    return [by_time(values, kind) for values in (precision, weighted) for kind in ("index", "effort", "catch")]
