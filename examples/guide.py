"""The worked example of docs/guide.md: design from one record, and score on a day that differs from it.

Run it with the server up:  PYTHONPATH=clients/python python3 examples/guide.py
"""

from typing import Any

import numpy as np
from drlqr import Client

client = Client()
# A 1 kg mass on a 4 N/m spring, with a force actuator, pushed by the wind.
plant: dict[str, Any] = {
    "time": "continuous", "dt": 0.1, "A": [[0, 1], [-4, -0.1]], "Bu": [0, 1], "Bw": [0, 1],
    "Q": [100, 1], "R": 1, "information": "state", "N": 0,
}


def wind(pole: float, strength: float) -> dict[str, float]:
    """The filter for w[t] = pole·w[t-1] + noise, with this root mean square."""
    noise = strength * (1 - pole**2) ** 0.5
    return {"A": pole, "B": noise, "C": pole, "D": noise}


calm, record = wind(0.3, 1.0), [0.0]
for noise in np.random.RandomState(1).standard_normal(300):
    record.append(calm["A"] * record[-1] + calm["D"] * noise)
fitted = plant | {"nominal": {"samples": record[1:]}}

designs = {
    "LQR": client.synthesize(**plant, r=0),
    "fitted, r = 0": client.synthesize(**fitted, r=0),
    "fitted, r = auto": client.synthesize(**fitted, r="auto"),
    "fitted, r = 0.6": client.synthesize(**fitted, r=0.6),
}
days = [calm, wind(0.5, 1.1), wind(0.8, 1.2)]
print("| design | r | as recorded | a little gustier | much gustier |\n| --- | --- | --- | --- | --- |")
for name, design in designs.items():
    costs = [client.evaluate(**plant, r=0, nominal={"filter": day}, controller=design["controller"])["cost"]["nominal"] for day in days]
    print(f"| {name} | {design['r']:.2f} | " + " | ".join(f"{cost:.2f}" for cost in costs) + " |")
