import gc
import os

# The matrices are small and the tests already run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As the server does. By default the collector keeps walking all that has been imported.
gc.set_threshold(50_000, 20, 20)

pytest_plugins = ["tests.service_fixtures", "tests.alert_fixtures"]
