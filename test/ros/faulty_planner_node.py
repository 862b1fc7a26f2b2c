"""planner_node, whose search hangs or fails for as long as the file in argv[1] says so."""

import sys
import time
from pathlib import Path

from sos_planner import choice
from sos_ros.planner_node import main

FAULT = Path(sys.argv[1])
search = choice.nearest


class PanicException(BaseException):
    """As a Rust solver raises it."""


def faulty_search(*arguments):
    while FAULT.read_text() == "sleep":
        time.sleep(0.01)
    while FAULT.read_text() == "spin":
        sum(number for number in range(10**6))
    if FAULT.read_text() == "panic":
        raise PanicException("index out of bounds")
    if FAULT.read_text() == "raise":
        raise ZeroDivisionError("singular")
    return search(*arguments)


choice.nearest = faulty_search
sys.exit(main())
