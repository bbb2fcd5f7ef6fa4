from hypothesis import HealthCheck, settings

# Seeded, and with no deadline, since the first example may wait for a compilation.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
