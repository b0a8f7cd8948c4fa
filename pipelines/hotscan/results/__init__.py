"""What an analysis found, as data: nothing here writes or draws."""
