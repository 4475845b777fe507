"""His systems, as specs."""

from collections.abc import Mapping
from typing import Any


def arma(row: Mapping[str, Any], mean: float = 0.0) -> str:
    """A row's ARMA process. He subtracts MA terms. Padded with zeros, all share one kernel."""
    ar = tuple(float(row[name] or 0) for name in ("phi1", "phi2"))
    ma = tuple(0.0 - (row[name] or 0) for name in ("theta1", "theta2"))
    return f"arma(ar={ar}, ma={ma}, mean={mean}, sd={row['variance'] ** 0.5})"


def normal(row: Mapping[str, Any]) -> str:
    return f"normal(mean={row['mean']}, sd={row['sd']})"


def tandem(stations: int, rho: float) -> str:
    """`stations` servers in line, each that many times as fast as a single one (section 4.1)."""
    return f'tandem(arrival={rho}, service={(stations,) * stations}, output="sojourn")'


def inventory(low: int, high: int) -> str:
    """A year's cost under the policy (s, S) (section 4.2)."""
    return (
        f"inventory(s={low}, S={high}, setup=0.5, unit=0, holding=0.1, shortage=1, "
        'demand="uniform", demand_mean=3, periods=52, review="end")'
    )
