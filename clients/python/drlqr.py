"""A client for the drlqr service, in one file. It needs NumPy.

    from drlqr import Client, drlqr

    K, info = drlqr(A, B, Q, R, r=0.5)            # u = -K x, in place of dlqr
    result = Client().synthesize(A, B, r=0.5, information="output", C=C, sensor_noise=1e-4)

Keyword arguments are the fields of the request, and a result is the service's JSON with arrays as
NumPy arrays. The server is DRLQR_URL or http://127.0.0.1:8080, and its token is DRLQR_TOKEN.
"""

from __future__ import annotations

import json
import os
import time
import urllib.error
import urllib.parse
import urllib.request
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Result = dict[str, Any]


class DrlqrError(Exception):
    """The service refused a request. `field` names the offending field, if there is one."""

    def __init__(self, status: int, code: str, field: str | None, detail: str) -> None:
        super().__init__(detail)
        self.status, self.code, self.field = status, code, field


class DrlqrWarning(UserWarning):
    """A warning in a result, such as a design that missed its tolerance."""


class Client:
    """Calls one server. A plant is `A, B`, or one state-space system of python-control or SciPy."""

    def __init__(self, url: str | None = None, token: str | None = None, timeout: float = 180) -> None:
        self.url = (url or os.environ.get("DRLQR_URL") or "http://127.0.0.1:8080").rstrip("/")
        self.token = token or os.environ.get("DRLQR_TOKEN")
        self.timeout = timeout
        local = urllib.parse.urlsplit(self.url).hostname in ("127.0.0.1", "localhost", "::1")
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({} if local else None))

    def synthesize(self, *plant: Any, **fields: Any) -> Result:
        """Design a controller: u = C e + D v, with no minus sign."""
        return self._compute("synthesize", plant, fields)

    def evaluate(self, *plant: Any, **fields: Any) -> Result:
        """Price a `controller`, or a gain `K` with u = -K x."""
        return self._compute("evaluate", plant, fields)

    def sweep(self, *plant: Any, **fields: Any) -> Result:
        """Design for each of `radii`."""
        return self._compute("sweep", plant, fields)

    def simulate(self, *plant: Any, **fields: Any) -> Result:
        """Run the controllers on random disturbances."""
        return self._compute("simulate", plant, fields)

    def finite_horizon(self, *plant: Any, **fields: Any) -> Result:
        """Design the time-varying controller for a `horizon`."""
        return self._compute("finite-horizon", plant, fields)

    def export(self, result: Result, language: str, name: str = "controller") -> str:
        """Return a result's controller as "c", "matlab" or "python" source."""
        path = f"export/{urllib.parse.quote(language)}?name={urllib.parse.quote(name)}"
        return self._post(path, {key: result[key] for key in ("controller", "cost", "r", "status")}).decode()

    def _compute(self, route: str, plant: tuple[Any, ...], fields: dict[str, Any]) -> Result:
        result: Result = _decode(json.loads(self._post(route, _plant_fields(plant, fields) | fields)))
        for warning in result["warnings"]:
            warnings.warn(warning, DrlqrWarning, stacklevel=3)
        return result

    def _post(self, path: str, body: dict[str, Any]) -> bytes:
        headers = {"Content-Type": "application/json"}
        if self.token:
            headers["Authorization"] = f"Bearer {self.token}"
        request = urllib.request.Request(f"{self.url}/{path}", json.dumps(body, default=_encode).encode(), headers)
        give_up = time.monotonic() + self.timeout
        while True:
            try:
                with self._opener.open(request, timeout=self.timeout) as reply:
                    return bytes(reply.read())
            except urllib.error.HTTPError as error:
                if error.code != 429 or time.monotonic() > give_up:
                    raise _problem(error) from None
                time.sleep(float(error.headers.get("Retry-After", 1)))


def drlqr(*args: Any, r: float | str | None = None, **fields: Any) -> tuple[NDArray[np.float64], Result]:
    """Return the robust gain K for u = -K x, and the whole result.

    Call it as `drlqr(A, B, Q, R, r)` or `drlqr(sys, Q, R, r)`. Keywords such as `Bw` and `S` are request fields.
    """
    plant_size = 1 if args and _is_system(args[0]) else 2
    plant, rest = args[:plant_size], args[plant_size:] + (() if r is None else (r,))
    if len(rest) != 3:
        raise TypeError("call drlqr(A, B, Q, R, r) or drlqr(sys, Q, R, r)")
    info = Client().synthesize(*plant, Q=rest[0], R=rest[1], r=rest[2], information="state", order=0, **({"N": 0} | fields))
    return info["K"], info


def _is_system(value: Any) -> bool:
    return hasattr(value, "dt")


def _plant_fields(plant: tuple[Any, ...], fields: dict[str, Any]) -> dict[str, ArrayLike]:
    if len(plant) == 2:
        return {"A": plant[0], "Bu": plant[1]}
    if not plant:
        return {}
    system = plant[0]
    if len(plant) > 2 or not (_is_system(system) and hasattr(system, "A")):
        raise TypeError("give the plant as A, B or as one state-space system")
    own: dict[str, ArrayLike] = {"A": system.A, "Bu": system.B}
    if str(fields.get("information")).lower() == "output" and "C" not in fields:
        if np.any(system.D):
            raise ValueError("the measurement must not depend on u directly: subtract D u from it, and pass C")
        own["C"] = system.C
    if system.dt is None and type(system).__name__ != "StateSpaceContinuous":
        if "time" not in fields:
            raise ValueError('the system does not say whether it is discrete: pass time="discrete" or time="continuous"')
        return own
    if not system.dt:
        return own | {"time": "continuous"}
    if system.dt is not True and fields.get("dt", system.dt) != system.dt:
        raise ValueError(f"the system is sampled at {system.dt}, but dt is {fields['dt']}")
    return own | {"time": "discrete"} | ({} if system.dt is True else {"dt": system.dt})


def _encode(value: Any) -> Any:
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"a {type(value).__name__} of {array.dtype} is not an array of real numbers")
    return array.tolist()


def _decode(value: Any) -> Any:
    if isinstance(value, dict):
        decoded = {key: item if key in ("warnings", "history") else _decode(item) for key, item in value.items()}
        if decoded.keys() == {"re", "im"}:
            return decoded["re"] + 1j * decoded["im"]
        if "D" in decoded and decoded["A"].size == 0:  # a static gain keeps its shapes, so that products work
            outputs, inputs = decoded["D"].shape
            decoded |= {"A": np.zeros((0, 0)), "B": np.zeros((0, inputs)), "C": np.zeros((outputs, 0))}
        return decoded
    if not isinstance(value, list):
        return value
    if value and isinstance(value[0], (dict, str)):
        return [_decode(item) for item in value]
    return np.array(value, dtype=float)


def _problem(error: urllib.error.HTTPError) -> DrlqrError:
    try:
        problem = json.load(error)
        return DrlqrError(error.code, problem["code"], problem.get("field"), problem["detail"])
    except (ValueError, KeyError, TypeError):
        return DrlqrError(error.code, "http", None, f"the server answered {error.code} {error.reason}")
