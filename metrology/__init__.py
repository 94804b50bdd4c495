"""This package holds formulas and statistics as pure functions.

Equation numbers are those of DBFZ 2018, unless another source is named.
"""
