"""Mutate each sensor's frames, and see that its codec and its driver neither fail nor give a number
that is not finite. Checksums are mended after most mutations, so that the fields are reached.

    python benchmarks/fuzz_devices.py [CPU_SECONDS_EACH [KIND ...]]
"""

import json
import random
import re
import sys
import time
from dataclasses import astuple
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from devices import test_codecs as known
from devices.rig import MAESTRO, VESC, Rig, site
from moonpool import topics
from moonpool.devices import dvl, ping1d, vesc
from moonpool.devices.links import nmea
from moonpool.messages.codec import encode

ODD = b"|-|.|0|-0|1e999|1e-999|nan|-1|360|90|2147483648|A|V|null|true|[]|{}|\xff|\x00| ".split(b"|")
ODD += [b"9" * 400, b"0." + b"0" * 400 + b"1", b"1e19", b"9999999", b"-9999999", b"235960"]
SHIP = [
    known.GGA,
    known.SNS,
    known.FRAMES["heading"],
    b"$PSXN,23,1,2,3,4*00",
    b"$PSXN,20,0,0,0,0*00",
]
MASTER = b'200 /api/v1/position/master {"lat":59.4,"lon":10.5,"orientation":9,"fix_quality":1}'
HERE = b"$GPGGA,120000,5924.0,N,01030.0,E,1,9,1,0,M,0,M,,*00"
MORE = {
    "psimssb": [HERE, *SHIP, known.ssb("U", "N", 6585000, 585000)],
    "rovlocator": [HERE],
    "gnss": [HERE],
    "ship": SHIP,
    "ugps": [MASTER],
    "dvl-a50": [
        known.dvl_json(
            covariance=[[1] * 3] * 3, time_of_validity=1, time_of_transmission=2, status=0
        )
    ],
    "tracker650": [b"$DVPDX,7,200000,0,0,0,0.1,0,0,90,1,0,0,2.5*00"],
    "maestro": [b"\x00\x00"],
    "vesc": [vesc.packet(b"\x04" + bytes(73))],
}
ENTRIES = {"psimssb": {"kind": "psimssb", "code": "B01"}, "maestro": MAESTRO, "vesc": VESC}


def seeds(kind):
    """Every frame of a kind that the tests know."""
    tests = (
        known.test_frames_decode,
        known.test_frames_that_are_no_measurement_are_rejected_with_a_reason,
    )
    cases = [case for test in tests for case in test.pytestmark[0].args[1]]
    frames = [frame for protocol, frame, _ in cases if protocol == kind and len(frame) < 2000]
    return frames + MORE.get(kind, [])


def mutated(frame, chance):
    """A frame with a few of its fields or bytes changed."""
    frame = frame.strip(b"\r\n") if frame.isascii() else frame
    for _ in range(chance.randrange(4)):
        spans = [match.span() for match in re.finditer(rb'[^,:;*{}"\s]+', frame)]
        at = chance.randrange(len(frame) + 1)
        start, end = chance.choice([*spans, *[(at, at + chance.randrange(3))] * 3])
        other = chance.choice([chance.choice(ODD), chance.randbytes(chance.randrange(3)), b","])
        frame = frame[:start] + other + frame[end:]
    return mended(frame) if chance.random() < 0.9 else frame


def mended(frame):
    """The frame with its checksum made right."""
    body = frame.rpartition(b"*")[0]
    if frame.startswith(b"$") and body and body.isascii():
        return nmea.sentence(body[1:].decode())
    if frame.startswith(b"wr"):
        return b"%s*%02x" % (body, dvl.crc8(body))
    if frame.startswith(b"BR"):
        return ping1d.message(int.from_bytes(frame[4:6], "little"), frame[8:-2])
    return vesc.packet(frame[2:-3][:255]) if frame.startswith(b"\x02") else frame


def fuzz(kind, seconds):
    """How many frames were tried."""
    chance, frames, count = random.Random(f"{kind} {seconds}"), seeds(kind), 0
    others = {"usbl": ENTRIES["psimssb"] | {"ship": ["d"]}} if kind == "ship" else {}
    end_s = time.process_time() + seconds
    while time.process_time() < end_s:
        rig = Rig(ENTRIES.get(kind, {"kind": kind}), site(in_turn=True), emulated=False, **others)
        batch = [mutated(chance.choice(frames), chance) + b"\r\n" for _ in range(300)]
        count += len(batch)
        for frame in batch:
            try:
                rig.hear(frame)
                rig.run(0.02)
            except Exception:
                print(kind, frame)
                raise
        for _, topic, signal in rig.log:
            encode(signal)
            if topic not in (topics.RANGES, topics.ALTITUDE):  # where NaN means no echo
                json.dumps(astuple(signal), allow_nan=False, default=str)
        if kind in known.FRAMES:
            json.dumps(known.read(kind, *batch)[0], allow_nan=False)
    return count


if __name__ == "__main__":
    for name in sys.argv[2:] or [*known.FRAMES, "maestro", "vesc"]:
        print(
            f"{name}: {fuzz(name, float(sys.argv[1]) if sys.argv[1:] else 120)} frames", flush=True
        )
