"""`reach` against simulated holds, at the places nearest to its edge.

Usage: python benchmarks/tether_reach.py [PLACES]
"""

import sys
import time
from pathlib import Path

from moonpool.analysis.reach.chart import grid
from moonpool.analysis.reach.holding import Holding
from moonpool.config.loading import read_scenario

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from tether.estimating import SCENARIO, strays_m

STRONG = {"plant.current_mps": [0, 0.4, 0]}


def main(count):
    holding = Holding(read_scenario(SCENARIO, STRONG))
    places = grid(holding, 10, 90, 1000, None)
    holding(places[len(places) // 2])
    began = time.process_time()
    mapped = sorted(
        zip(map(holding, places), places, strict=True), key=lambda x: x[0].thrust_fraction
    )
    print(f"{len(places)} places in {time.process_time() - began:.1f} s")
    inside = [pair for pair in mapped if pair[0].thrust_fraction <= 0.9][-count:]
    outside = [pair for pair in mapped if pair[0].thrust_fraction >= 1.1][:count]
    for label, pairs in (("inside", inside), ("outside", outside)):
        errors = [strays_m(STRONG, place, 60) for _, place in pairs]
        print(
            f"{label}, {pairs[0][0].thrust_fraction:.2f} to {pairs[-1][0].thrust_fraction:.2f} "
            "of the thrust: off by",
            *(f"{error:.2f}" for error in errors),
            "m",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
