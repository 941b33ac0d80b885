"""Checks the Python client against the server at DRLQR_URL."""
from types import SimpleNamespace

import numpy as np
from drlqr import Client, DrlqrError, DrlqrWarning, drlqr
from numpy.testing import assert_allclose, assert_raises, assert_raises_regex, assert_warns
from scipy import linalg, signal

continuous = signal.StateSpace([[0, 1], [-4, -0.1]], [[0], [1]], [[1, 0]], [[0]])
discrete = continuous.to_discrete(0.1)
A, B, Q, R = discrete.A, discrete.B, np.diag([10, 1]), np.array([[0.5]])
P = linalg.solve_discrete_are(A, B, Q, R)
lqr = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)

assert_allclose(drlqr(A, B, Q, R, 0)[0], lqr, rtol=1e-9)
assert_allclose(drlqr(discrete, Q, R, r=np.float32(0))[0], lqr, rtol=1e-9)
assert_allclose(drlqr(continuous, Q, R, 0, dt=0.1)[0], lqr, rtol=1e-9)
# python-control marks a continuous system by dt = 0, and an unknown sample time by True.
assert_allclose(drlqr(SimpleNamespace(A=continuous.A, B=continuous.B, dt=0), Q, R, 0, dt=0.1)[0], lqr, rtol=1e-9)
assert_allclose(drlqr(SimpleNamespace(A=A, B=B, dt=True), Q, R, 0)[0], lqr, rtol=1e-9)
assert_raises(ValueError, drlqr, SimpleNamespace(A=A, B=B, dt=None), Q, R, 0)
assert_raises(TypeError, drlqr, A * 1j, B, Q, R, 0)
assert_raises_regex(DrlqrError, "row 1, column 1", drlqr, A * np.nan, B, Q, R, 0)
assert_warns(DrlqrWarning, drlqr, A, B, Q, R, 1, tolerance=1e-7)

client = Client()
problem = dict(Bw=B, r=0.5, information="output", sensor_noise=1e-3)
design = client.synthesize(discrete, **problem)
assert design["status"] == "optimal" and design["frequency"]["spectrum"].shape == (129, 2, 2)
assert_allclose(client.evaluate(discrete, controller=design["controller"], **problem)["cost"]["controller"], design["cost"]["controller"])
assert "void law_step" in client.export(design, "c", "law")
static = client.synthesize(A, B, r=0)
assert static["controller"]["C"].shape == (1, 0) and "ORDER = 0" in client.export(static, "python")
assert_allclose(client.evaluate(A, B, r=0, controller=static["controller"])["cost"]["nominal"], static["cost"]["nominal"])
assert len(client.sweep(A, B, radii=np.linspace(0, 1, 3))["points"]) == 3
assert client.simulate(A, B, r=1, steps=5)["controllers"]["h2"]["x"].shape == (1, 5, 2)
assert client.finite_horizon(A, B, r=1, horizon=4)["controller"]["K"].shape == (4, 1, 2)
