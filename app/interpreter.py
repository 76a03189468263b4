"""Settings of the interpreter that suit a busy server better than the defaults do."""

import ctypes
import gc
import platform
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_for_serving() -> None:
    # By default the collector would walk every cached monitor several times a second under load.
    gc.set_threshold(50_000, 20, 20)
    # A POST needs the interpreter a dozen times, and would wait 5 ms each time beside busy work.
    sys.setswitchinterval(0.0005)
    # Once it has freed one large body, glibc would keep the next ones' memory, in every thread.
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 4 << 20)
        mallopt(_M_TRIM_THRESHOLD, 8 << 20)
