"""Camber of 497 lead wires in mrad (Leone, Nelson and Nottingham 1961), as grouped counts."""

import numpy as np

COUNTS = [12, 26, 36, 50, 45, 49, 51, 44, 44, 40, 32, 18, 14, 12, 4, 7, 2, 5, 2, 2, 1, 1]
CAMBER = np.repeat(np.arange(1.0, 44, 2), COUNTS)
