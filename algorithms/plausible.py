"""The largest values on Earth, beyond which a number is in the wrong unit or is something else."""

DEEPEST_SEA = -11_500.0  # m
LOWEST_LAND = -450.0  # m, the shore of the Dead Sea
HIGHEST_GROUND = 9000.0  # m
LARGEST_ANOMALY = 1500.0  # mGal; free-air anomalies stay under 1,000
LARGEST_DEFLECTION = 300.0  # arcseconds; about 100″ in the Himalaya, more on a poorly placed datum
LARGEST_GEOID_HEIGHT = 2000.0  # m; 110 m on a geocentric ellipsoid, far more on an island's datum
LARGEST_GEOCENTRIC_GEOID_HEIGHT = 400.0  # m; room for Hayford's ellipsoid and continental datums
