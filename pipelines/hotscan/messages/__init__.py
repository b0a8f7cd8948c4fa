"""What users are told: errors, notes and warnings."""
