"""Read files and frames as analysts have them. Every analysis comes in through here."""
