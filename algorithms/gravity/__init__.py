"""From observed gravity to anomalies and their grids."""
