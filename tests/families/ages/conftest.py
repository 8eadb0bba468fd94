import pytest

import bayesfish as bf
from tests.families.ages.simulated import stock_at_age


@pytest.fixture(scope="session")
def aged_table():
    return stock_at_age(2, years=22)


@pytest.fixture(scope="session")
def aged(aged_table):
    return bf.read_ages(aged_table, fbar="3-6")


@pytest.fixture(scope="session")
def aged_fit(aged):
    return bf.read_model("age_structured").fit(aged, random_seed=1)
