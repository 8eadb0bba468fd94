"""The cost of simulating Laurec's stock 1 for 70 years, against drawing its random numbers. Linux only."""

import resource
import timeit

import numpy as np

import bayesfish as bf

RUNS, YEARS = 100_000, 70


def main() -> None:
    stock, rng = bf.read_stock(bf.example("laurec_1")), np.random.default_rng(1)
    drawing = min(timeit.repeat(lambda: [rng.standard_normal(RUNS).size for _ in range(YEARS)], number=1))
    simulating = min(timeit.repeat(lambda: bf.simulate(stock, effort=750, runs=RUNS, random_seed=1), number=1))
    print(
        f"{RUNS:,} runs: {simulating:.2f} s, {simulating / drawing:.1f} x the {drawing:.3f} s of their normal deviates"
    )
    bf.simulate(stock, effort=[650, 750], runs=10 * RUNS, random_seed=1)
    print(f"{10 * RUNS:,} runs: peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
