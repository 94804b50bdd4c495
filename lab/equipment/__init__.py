"""This package covers the lab's equipment: its kinds, calibration, fitness and use."""
