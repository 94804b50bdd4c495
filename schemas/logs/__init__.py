"""Logger files: flue gas, room climate and freezers."""
