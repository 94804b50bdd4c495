"""The lab's equipment: its kinds, its calibrations, its fitness, and the records that used it."""
