"""This package reads logger files of flue gas, room climate and freezers."""
