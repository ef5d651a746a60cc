"""Just enough of docs/protocol.md to play a process with one total, and to misbehave on purpose."""

import random
import socket
import struct
import threading

from harness import DEADLINE

HELLO, REPORT, WELCOME, REFUSE, START = 1, 4, 32, 33, 34
TOTAL = b"money"
TOTAL_ITEM = 1


def number(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)


def read_number(data):
    return data[0] if data[0] < 128 else data[0] & 127 | read_number(data[1:]) << 7


def span(data):
    return number(len(data)) + data


def frame(kind, fields):
    return struct.pack("<IB", len(fields) + 1, kind) + fields


def total_tag():
    value = 2166136261
    for byte in TOTAL:
        value = (value ^ byte) * 16777619 % 2**32
    return (((value ^ value >> 21) & 0x1fffff) << 3 | TOTAL_ITEM).to_bytes(3, "little")


def connect(address):
    host, port = address.removeprefix("http://").rsplit(":", 1)
    return socket.create_connection((host, int(port)), timeout=DEADLINE)


class ScriptedAgent:
    """Opens with 10 of `money`, and reports `held` of it."""

    def __init__(self, address, application, name, incarnation=None, held=10):
        self.held = held
        self.epoch = 0
        self.incarnation = incarnation or random.Random(name).getrandbits(64)
        self.thread = None
        self.socket = connect(address)
        self.input = self.socket.makefile("rb")
        self.socket.sendall(frame(HELLO, b"STIL\1\1" + span(application.encode())
                                  + span(name.encode()) + number(self.incarnation) + b"\0\0"))

    def receive(self):
        """The type and fields of the next frame; (None, b"") at the end."""
        head = self.input.read(4)
        body = self.input.read(struct.unpack("<I", head)[0]) if head else b""
        return (body[0], body[1:]) if body else (None, b"")

    def refusal(self):
        kind, fields = self.receive()
        assert kind == REFUSE
        return fields.decode(errors="replace")

    def report(self):
        books = total_tag() + number(2 * self.held) + number(2 * 10) + bytes(4)
        sections = span(total_tag() + span(TOTAL)) + span(books) + bytes(6)
        self.socket.sendall(frame(REPORT, number(self.epoch) + bytes(6) + sections))

    def answer_rounds(self):
        try:
            while (received := self.receive())[0] is not None:
                if received[0] == START:
                    self.epoch = read_number(received[1])
                    self.report()
        except OSError:
            pass

    def start(self):
        assert self.receive()[0] == WELCOME
        self.thread = threading.Thread(target=self.answer_rounds)
        self.thread.start()
        return self

    def close(self):
        try:
            self.socket.shutdown(socket.SHUT_RDWR)
        except OSError:
            pass
        if self.thread:
            self.thread.join()
        self.input.close()
        self.socket.close()
