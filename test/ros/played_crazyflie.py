"""As much of a Crazyflie's firmware as cflib talks to, on a loopback socket. It is wherever it is sent."""

import socket
import struct
import threading
import time

from cflib.utils.encoding import compress_quaternion

PARAMETERS = 2
SETPOINTS = 3
MEMORY = 4
LOG = 5
GENERIC = 7
HIGH_LEVEL = 8
PLATFORM = 13
SUPERVISOR = 9
LINK = 15
CAN_FLY, IS_FLYING = 8, 16
FORMATS = {2: "H", 3: "L", 5: "h"}
NAMES = ["x", "y", "z", "vx", "vy", "vz", "rateRoll", "ratePitch", "rateYaw"]
TABLE = [
    *((5, f"stateEstimateZ.{name}") for name in NAMES),
    (3, "stateEstimateZ.quat"),
    (2, "supervisor.info"),
]


class Firmware:
    def __init__(self, table=TABLE):
        self.table, self.values = table, dict.fromkeys(NAMES, 0)
        self.values |= {"quat": compress_quaternion([0, 0, 0, 1]), "info": CAN_FLY}
        self.orders = []  # all that could move it: (kind, numbers, time)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.02)
        self.address = f"udp://127.0.0.1:{self._socket.getsockname()[1]}"
        self._block, self._logging, self._running = [], None, True
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
        self._socket.close()

    def kinds(self):
        """The kinds of order so far, with repeats folded."""
        kinds = [kind for kind, *_ in self.orders]
        return [kind for before, kind in zip([None, *kinds], kinds, strict=False) if kind != before]

    def last(self, kind):
        return next((numbers for each, numbers, _ in reversed(self.orders) if each == kind), None)

    def _run(self):
        logged_at = 0.0
        while self._running:
            try:
                data, self._peer = self._socket.recvfrom(64)
                self._take(data[0] >> 4, data[0] & 3, data[1:])
            except TimeoutError:
                pass
            if self._logging is not None and time.monotonic() - logged_at >= 0.02:
                logged_at = time.monotonic()
                parts = [
                    struct.pack("<" + FORMATS[kind], self.values[name.split(".")[1]])
                    for kind, name in self._block
                ]
                self._send(LOG, 2, bytes([self._logging, 0, 0, 0]) + b"".join(parts))

    def _send(self, port, channel, data):
        self._socket.sendto(bytes([port << 4 | channel]) + data, self._peer)

    def _take(self, port, channel, data):
        if port in (LINK, MEMORY, PARAMETERS, LOG) or (port, channel) == (PLATFORM, 1):
            self._send(port, channel, self._answer(port, channel, data))
            return
        kind, numbers = f"port {port}", tuple(data)
        if (port, channel, data[0]) == (GENERIC, 0, 6):
            kind, numbers = "target", struct.unpack("<9hI3h", data[1:])
            self.values |= dict(zip(NAMES[:6], numbers, strict=False)) | {"quat": numbers[9]}
        elif (port, channel) == (GENERIC, 1):
            kind = "end of stream"
        elif port == HIGH_LEVEL and data[0] in (7, 8):
            kind, numbers = ("take off", "land")[data[0] - 7], struct.unpack("<ff?f", data[2:])
            self.values |= {"z": round(1e3 * numbers[0]), "info": CAN_FLY | IS_FLYING * (data[0] == 7)}
        elif port == SETPOINTS and not any(struct.unpack("<fffH", data)):
            kind = "no thrust"
        self.orders.append((kind, numbers, time.monotonic()))

    def _answer(self, port, channel, data):
        if port == LINK:
            return b"Bitcraze Crazyflie" if channel == 1 else data
        if port in (PLATFORM, MEMORY):
            return bytes([data[0], 12 if port == PLATFORM else 0])
        if channel == 0 and data[0] == 3:
            return struct.pack("<BHI", 3, len(self.table) if port == LOG else 0, port)
        if channel == 0:
            kind, name = self.table[struct.unpack("<H", data[1:])[0]]
            return data + bytes([kind]) + name.replace(".", "\0").encode() + b"\0"
        if data[0] in (6, 7):
            whole = data[2 : len(data) - (len(data) - 2) % 3]  # The firmware too ignores a part of an entry.
            self._block += [self.table[index] for _, index in struct.iter_unpack("<BH", whole)]
        if data[0] == 3:
            self._logging = data[1]
        return data[:2].ljust(3, b"\0")
