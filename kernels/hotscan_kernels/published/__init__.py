"""The papers' own bounds and refinements, kept as published."""
