"""The processes of table 5.1 and the steelworks, under the keys that the data files use."""

import functools

import vsim
from vsim.theory.bias import Floats

METHODS = ("nobm", "area", "area_nobm", "spectral", "obm")
SIZES = (64, 128, 256, 512)

_SPECS = {
    "ar2_0.75": "arma(ar=(0.75, -0.5), mean=1)",
    "ar2_0.99": "arma(ar=(0.99, -0.9), mean=1)",
    "inventory": "inventory",
    "interactive": 'interactive(output="cpu_wait")',
    "time_shared": "time_shared",
    "steelworks_wastage": 'steelworks(output="wastage")',
    "steelworks_wait": 'steelworks(output="crane_wait")',
    "steelworks_response": 'steelworks(output="response")',
}


def spec(key: str) -> str:
    if key in _SPECS:
        return _SPECS[key]
    family, value = key.split("_")
    return {"ar1": f"ar1(phi={value}, mean=1)", "mm1": f"mm1(rho={value})"}[family]


def paper_reps(key: str) -> int:
    """Table 7.8 is headed 400, but every coverage of that model is a count out of 300."""
    return 10 if key.startswith("steelworks") else 300 if key == "time_shared" else 400


def true_mean(key: str) -> float:
    mean = vsim.process(spec(key)).mean
    if mean is None:
        raise LookupError(f"{spec(key)} has no exact mean")
    return mean


@functools.cache
def autocovariance(key: str, n: int) -> Floats:
    values = vsim.process(spec(key)).autocovariance(n)
    if values is None:
        raise LookupError(f"{spec(key)} has no exact autocovariance")
    return values
