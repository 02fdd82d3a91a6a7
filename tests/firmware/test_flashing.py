"""`make flash` with the real avrdude, against a stand-in for the Arduino's bootloader."""

import os
import subprocess
import threading
import tty

from support.guard_sim import build
from support.needs import ROOT, program

IN_SYNC, OK = b"\x14", b"\x10"
ARGUMENT_BYTES = {b"A": 1, b"B": 20, b"E": 5, b"U": 2, b"V": 4, b"d": 3, b"t": 3}
ANSWERS = {b"A": b"\x04", b"V": b"\x00", b"u": b"\x1e\x95\x0f"}  # `u` is the chip's signature.


def bootloader(line, flash):
    """The part of STK500 version 1 that an Arduino answers."""
    address = verb = None
    while verb != b"Q":
        verb = line.read(1)
        arguments = line.read(ARGUMENT_BYTES.get(verb, 0))
        answer, size = ANSWERS.get(verb, b""), int.from_bytes(arguments[:2], "big")
        if verb == b"U":
            address = 2 * int.from_bytes(arguments, "little")
        elif verb == b"d":
            flash[address : address + size] = line.read(size)
        elif verb == b"t":
            answer = flash[address : address + size]
        line.read(1)
        os.write(line.fileno(), IN_SYNC + answer + OK)


def test_what_is_flashed_is_what_the_tests_run():
    program("avrdude")
    folder, _ = build()
    master, slave = os.openpty()
    tty.setraw(slave)
    flash = bytearray(b"\xff" * 32768)
    with os.fdopen(master, "rb") as line, os.fdopen(slave, "rb"):
        threading.Thread(target=bootloader, args=[line, flash], daemon=True).start()
        make = ["make", "-C", ROOT / "firmware", "flash", f"BUILD={folder}"]
        subprocess.run([*make, f"PORT={os.ttyname(slave)}"], check=True, capture_output=True)
    convert = ["avr-objcopy", "-I", "ihex", "-O", "binary", "guard.hex", "guard.bin"]
    subprocess.run(convert, cwd=folder, check=True)
    assert flash == (folder / "guard.bin").read_bytes().ljust(len(flash), b"\xff")
