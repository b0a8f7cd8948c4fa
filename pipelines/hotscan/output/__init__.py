"""The result folder, the report, and the views for terminals and notebooks."""
