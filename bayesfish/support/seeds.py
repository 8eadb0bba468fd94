"""Seeds."""

import secrets

from bayesfish.support.arguments import check_count


def resolve_seed(random_seed: int | None) -> int:
    """Give the user's seed, or a new one that is recorded so that the result can be reproduced."""
    return secrets.randbits(32) if random_seed is None else check_count("the seed", random_seed, 0, 2**64 - 1)
