"""python -m tests.histories [FIRST_SEED [COUNT]]

Holds many histories to the promises, on every core. With no seed it draws fresh ones.
"""

import random
import sys
from concurrent.futures import ProcessPoolExecutor

from tests.histories.check import failure

if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else random.randrange(10**9)
    seeds = range(first, first + (int(sys.argv[2]) if len(sys.argv) > 2 else 1000))
    broken = 0
    with ProcessPoolExecutor() as pool:
        for found in filter(None, pool.map(failure, seeds)):
            broken += 1
            print(found, flush=True)
    print(f"Seeds {seeds[0]} to {seeds[-1]}: {len(seeds) - broken} passed, {broken} failed")
    sys.exit(bool(broken))
