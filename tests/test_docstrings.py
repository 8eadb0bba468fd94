import doctest
import inspect
from functools import cached_property, reduce

import pytest
from numpydoc.validate import validate

import bayesfish as bf
from bayesfish.inference.model import Model

ERRORS = {
    *("GL06", "GL07", "GL08"),  # An unknown section, sections out of order, no docstring.
    *("SS01", "SS06"),  # No summary, or one of several lines.
    *("PR01", "PR02", "PR03"),  # Parameters that are undocumented, unknown or out of order.
    *("PR04", "PR07", "PR10"),  # One without a type, a description, or a space before its colon.
    *("RT01", "RT03"),  # No Returns, or one without a description.
}
# Users get these from a function and never call them, so they document attributes in place of parameters.
RESULTS = (
    *("Advice", "AgeData", "LengthData", "Batch", "Checks", "Ensemble", "Evaluation", "FisheryData", "Fit"),
    *("Measurements", "Projection", "RecruitmentData", "Simulation", "StockAssessment"),
    "Step",  # A named tuple, whose fields the API reference takes as attributes.
)


def public_names():
    """A method that several classes inherit is named once."""
    members = {}
    for module in (bf, bf.plots):
        for name in module.__all__:
            found = getattr(module, name)
            if callable(found):
                yield f"{module.__name__}.{name}"
            for attribute in dir(found) if inspect.isclass(found) else ():
                member = inspect.getattr_static(found, attribute)
                is_code = inspect.isfunction(member) or isinstance(member, property | cached_property | classmethod)
                if is_code and not attribute.startswith("_"):
                    members.setdefault(member, f"{module.__name__}.{name}.{attribute}")
    yield from members.values()


NAMES = list(public_names())


def named(name):
    return reduce(getattr, name.split(".")[1:], bf)


@pytest.mark.parametrize("name", NAMES)
def test_the_docstring_is_valid(name):
    assert named(name).__doc__, "numpydoc would accept an inherited one"
    errors = ERRORS - {"PR01"} if name.removeprefix("bayesfish.") in RESULTS else ERRORS
    assert [error for error in validate(name)["errors"] if error[0] in errors] == []


@pytest.mark.slow
def test_the_examples_run(tmp_path, monkeypatch):
    fits = {}
    fit = Model.fit

    def fit_once(model, data, **options):
        """Each example stands alone, so many start with the same fit."""
        key = (model, repr(data.to_dict()), repr(options))
        if key not in fits:
            fits[key] = fit(model, data, **options)
        return fits[key]

    parser = doctest.DocTestParser()
    examples = [parser.get_doctest(inspect.getdoc(named(name)), {}, name, None, 0) for name in NAMES]
    monkeypatch.setattr(Model, "fit", fit_once)
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False)
    results = {example.name: runner.run(example) for example in examples}
    assert sum(result.attempted for result in results.values()) > 0
    assert [name for name, result in results.items() if result.failed] == []
