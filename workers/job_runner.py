"""Runs one job in a child process, renewing its lease meanwhile."""

import logging
import threading
import time
from contextlib import suppress

from app.database import OUTAGES
from app.errors import Refused
from app.jobs import store
from app.jobs.kinds import KINDS
from app.jobs.processes import AnalysisCrashedError, ChildDiedError, run_in_child
from app.jobs.store import Claim
from app.observability.metrics import JOB_SECONDS
from app.services import Services
from breakline.errors import InputError

# Also how soon a cancellation is noticed and progress is shown.
_RENEW_SECONDS = 0.5

logger = logging.getLogger(__name__)


class _LeaseLostError(Exception):
    """The job was cancelled, deleted or given to another worker."""


class _ShuttingDownError(Exception):
    pass


class JobRunner:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._database = services.database.for_work("chores")
        self._stopping = threading.Event()

    def stop(self) -> None:
        """Has running jobs handed back, for another worker or the next start."""
        self._stopping.set()

    def run(self, job_id: str | None = None) -> bool:
        """Runs this job, or else the oldest. Blocks. False if there was none to claim."""
        if self._stopping.is_set():
            return False
        claim = store.claim(self._database, self._services.settings.job_lease, job_id)
        if claim is None:
            return False
        started = time.monotonic()
        outcome = self._run_claimed(claim)
        seconds = time.monotonic() - started
        JOB_SECONDS.labels(claim.kind, outcome).observe(seconds)
        fields = {"job": claim.id, "kind": claim.kind, "outcome": outcome}
        logger.info("job", extra=fields | {"seconds": round(seconds, 2)})
        return True

    def _run_claimed(self, claim: Claim) -> str:
        database, settings = self._database, self._services.settings
        renewed_at = time.monotonic()

        def watch(progress: float) -> None:
            nonlocal renewed_at
            if self._stopping.is_set():
                raise _ShuttingDownError
            if time.monotonic() - renewed_at >= _RENEW_SECONDS:
                renewed_at = time.monotonic()
                # The database may be back before the lease ends.
                with suppress(*OUTAGES):
                    if not store.renew(database, claim, settings.job_lease, progress):
                        raise _LeaseLostError

        try:
            result = run_in_child(KINDS[claim.kind], claim.payload, settings, watch)
        except _LeaseLostError:
            return "cancelled"
        except _ShuttingDownError:
            store.hand_back(database, claim)
            self._services.bus.publish(store.TOPIC)
            return "interrupted"
        except ChildDiedError:
            store.record_crash(database, claim)
            return "crashed"
        except (InputError, Refused) as error:
            store.fail(database, claim, getattr(error, "status", 422), str(error))
            return "failed"
        except AnalysisCrashedError:
            logger.exception("A job failed.", extra={"job": claim.id})
            store.fail(database, claim, 500, "An unexpected error occurred; the log has the cause.")
            return "failed"
        store.succeed(database, claim, result)
        return "succeeded"
