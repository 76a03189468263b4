import os

# The matrices are small and the tests already run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["tests.service_fixtures", "tests.alert_fixtures"]
