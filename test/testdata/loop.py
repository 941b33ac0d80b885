"""Runs the exported controller on the plant and the disturbance in loop.txt."""
import law
import numpy as np

numbers = np.loadtxt("loop.txt")
n, p, steps = numbers[:3].astype(int)
moves, reads, disturbances = np.split(numbers[3:], np.cumsum([n * (n + p + law.OUTPUTS), law.INPUTS * (n + p)]))
controller, x = law.Controller(), np.zeros(n)
for w in disturbances.reshape(steps, p):
    u = controller.step(reads.reshape(law.INPUTS, -1) @ np.r_[x, w])
    x = moves.reshape(n, -1) @ np.r_[x, w, u]
    print(*u)
