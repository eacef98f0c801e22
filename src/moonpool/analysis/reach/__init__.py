"""Where a vehicle can hold against its tether and the current. See docs/tether-estimator.md."""

from moonpool.analysis.reach.findings import out_of_reach, reach_findings

__all__ = ["out_of_reach", "reach_findings"]
