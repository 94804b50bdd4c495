"""Formulas and statistics, as pure functions. Equations are those of DBFZ 2018."""
