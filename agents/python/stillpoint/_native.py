"""libstillpoint as ctypes sees it. A test holds every declaration here to the C headers."""

from __future__ import annotations

import ctypes
import operator
import os
from ctypes import (CFUNCTYPE, POINTER, Structure, c_bool, c_char_p, c_int, c_int64, c_size_t,
                    c_uint, c_uint64, c_ulong, c_void_p)
from typing import Any, Iterable

SONAME = "libstillpoint.so.0"

STAMP_SIZE = 64
ADDRESS_SIZE = 80
LOCK, POOL, TASK, MESSAGE, SPACE = range(1, 6)
FIFO, QUEUE, FANOUT = 1, 2, 4
CAUSAL, TOTAL = 1, 2


class still_victim(Structure):
    _fields_ = [("version", c_uint), ("name", c_char_p), ("txn", c_char_p), ("task", c_void_p),
                ("id", c_uint64), ("changes", c_uint64)]


RecordCallback = CFUNCTYPE(None, c_void_p, c_void_p)
LogCallback = CFUNCTYPE(None, c_char_p, c_void_p)
TerminatedCallback = CFUNCTYPE(None, c_void_p)
GarbageCallback = CFUNCTYPE(None, POINTER(c_char_p), c_size_t, c_void_p)
VictimCallback = CFUNCTYPE(None, POINTER(still_victim), c_void_p)
InterruptCallback = CFUNCTYPE(c_bool, c_void_p)


class still_options(Structure):
    _fields_ = [("version", c_uint), ("name", c_char_p), ("application", c_char_p),
                ("server", c_char_p), ("record", RecordCallback), ("log", LogCallback),
                ("context", c_void_p), ("step_patience_ms", c_uint), ("record_limit_ms", c_uint),
                ("objects_every", c_uint), ("ca", c_char_p), ("certificate", c_char_p),
                ("key", c_char_p), ("token", c_char_p), ("terminated", TerminatedCallback),
                ("garbage", GarbageCallback), ("victim", VictimCallback),
                ("accept_victims", c_bool), ("total", c_char_p), ("balance", POINTER(c_int64)),
                ("flight_recorder_kb", c_uint)]


class still_task_labels(Structure):
    _fields_ = [("version", c_uint), ("name", c_char_p), ("group", c_char_p), ("txn", c_char_p),
                ("note", c_char_p)]


class still_resource(Structure):
    _fields_ = [("version", c_uint), ("type", c_uint), ("name", c_char_p), ("shared", c_bool),
                ("brief", c_bool), ("count", c_uint64), ("size", c_uint64), ("kind", c_char_p),
                ("group", c_char_p)]


class still_wait_set(Structure):
    _fields_ = [("version", c_uint), ("resources", POINTER(still_resource)), ("count", c_size_t),
                ("need", c_size_t), ("timeout", c_bool)]


class still_share(Structure):
    _fields_ = [("total", c_char_p), ("amount", c_int64)]


class still_cargo(Structure):
    _fields_ = [("version", c_uint), ("kind", c_char_p), ("total", c_char_p), ("amount", c_int64),
                ("shares", POINTER(still_share)), ("share_count", c_size_t),
                ("refs", POINTER(c_char_p)), ("ref_count", c_size_t)]


class still_channel_options(Structure):
    _fields_ = [("version", c_uint), ("window", c_uint), ("window_bytes", c_size_t),
                ("nonblocking", c_bool)]


class still_message(Structure):
    _fields_ = [("version", c_uint), ("from", c_char_p), ("kind", c_char_p), ("data", c_void_p),
                ("size", c_size_t), ("capacity", c_size_t)]


class still_receive_options(Structure):
    _fields_ = [("version", c_uint), ("from", c_char_p), ("kind", c_char_p), ("group", c_char_p),
                ("timeout_ms", c_uint), ("nonblocking", c_bool)]


class still_member(Structure):
    _fields_ = [("name", c_char_p), ("address", c_char_p)]


class still_multicast_options(Structure):
    _fields_ = [("version", c_uint), ("name", c_char_p), ("delivery", c_uint),
                ("members", POINTER(still_member)), ("member_count", c_size_t),
                ("channel", POINTER(still_channel_options))]


def _load() -> tuple[ctypes.CDLL, ctypes.PyDLL]:
    carried = os.path.join(os.path.dirname(__file__), SONAME)
    path = carried if os.path.exists(carried) else SONAME
    try:
        return ctypes.CDLL(path), ctypes.PyDLL(path)
    except OSError as error:
        raise ImportError(f"cannot load {path}: {error}. Install this package with pip, and "
                          "libevent 2.1 and OpenSSL 3 from your system") from None


_releasing, _keeping = _load()


def _declare(library: ctypes.CDLL, name: str, result: Any, arguments: tuple[Any, ...]) -> Any:
    function = getattr(library, "still_" + name)
    function.restype, function.argtypes = result, arguments
    return function


def _slow(name: str, result: Any, *arguments: Any) -> Any:
    """It may wait, perhaps for a callback that needs the GIL, so it lets go of the GIL."""
    return _declare(_releasing, name, result, arguments)


def _quick(name: str, result: Any, *arguments: Any) -> Any:
    """It keeps the GIL: getting that back from a busy thread would take milliseconds."""
    return _declare(_keeping, name, result, arguments)


_handle, _text = c_void_p, c_char_p

strerror = _quick("strerror", _text, c_int)
agent_open = _slow("agent_open", c_int, POINTER(_handle), POINTER(still_options))
agent_close = _slow("agent_close", None, _handle)
agent_free = _slow("agent_free", None, _handle)
agent_name = _quick("agent_name", _text, _handle)
agent_snapshot = _quick("agent_snapshot", c_int, _handle)
agent_wait_joined = _slow("agent_wait_joined", c_int, _handle, c_int)

step_begin = _slow("step_begin", None, _handle)
step_end = _slow("step_end", None, _handle)
mint = _quick("mint", c_int, _handle, _text, c_int64)
burn = _quick("burn", c_int, _handle, _text, c_int64)

record_total = _quick("record_total", c_int, _handle, _text, c_int64)
record_wants_objects = _quick("record_wants_objects", c_bool, _handle)
record_object = _quick("record_object", c_int, _handle, _text, POINTER(_text), c_size_t)
record_root = _quick("record_root", c_int, _handle, _text)
record_state = _quick("record_state", c_int, _handle, _text)
record_fail = _quick("record_fail", None, _handle)

task_label = _quick("task_label", c_int, _handle, POINTER(still_task_labels))
task_open = _quick("task_open", c_int, _handle, POINTER(still_task_labels), POINTER(_handle))
task_enter = _quick("task_enter", None, _handle, _handle)
task_close = _quick("task_close", None, _handle)
hold_at = _quick("hold_at", c_int, _handle, POINTER(still_resource), _text)
release = _quick("release", c_int, _handle, POINTER(still_resource))
wait_at = _quick("wait_at", c_int, _handle, POINTER(still_wait_set), _text)
active = _quick("active", None, _handle)
idle = _quick("idle", None, _handle)
done = _quick("done", None, _handle)
thread_wait_at = _quick("thread_wait_at", None, _handle, c_ulong, _text)
victim_confirm = _quick("victim_confirm", c_bool, _handle)
victim_signal = _slow("victim_signal", c_int, _handle, POINTER(still_victim), c_int)

link_open = _quick("link_open", c_int, _handle, _text, c_uint, POINTER(_handle))
link_close = _quick("link_close", None, _handle)
link_abandon = _quick("link_abandon", c_int, _handle)
abandon = _quick("abandon", c_int, _handle, _text)
subscribe = _quick("subscribe", c_int, _handle, _text)
unsubscribe = _quick("unsubscribe", c_int, _handle, _text)
stamp = _quick("stamp", c_int, _handle, POINTER(still_cargo), c_void_p, c_size_t)
step_stamp = _slow("step_stamp", c_int, _handle, _text, c_uint, c_int64, c_void_p, c_size_t)
accept = _slow("accept", c_int, _handle, c_void_p, c_size_t)
step_accept = _slow("step_accept", c_int, _handle, c_void_p, c_size_t)
accepted_stale = _quick("accepted_stale", c_bool, _handle)

note_at = _quick("note_at", None, _handle, _text, _text)
variable_write_at = _quick("variable_write_at", c_uint64, _handle, _text, _text)
variable_read_at = _quick("variable_read_at", None, _handle, _text, c_uint64, _text)
rendezvous_arrive_at = _quick("rendezvous_arrive_at", c_uint64, _handle, _text, _text)
rendezvous_meet_at = _quick("rendezvous_meet_at", None, _handle, _text, c_uint64, _text)

listen = _slow("listen", c_int, _handle, _text, _text)
channel_open = _slow("channel_open", c_int, _handle, _text, _text, POINTER(still_channel_options),
                     POINTER(_handle))
channel_close = _slow("channel_close", None, _handle)
channel_lost = _slow("channel_lost", c_uint64, _handle)
send_at = _slow("send_at", c_int, _handle, c_void_p, c_size_t, POINTER(still_cargo), _text)
receive_at = _slow("receive_at", c_int, _handle, POINTER(still_receive_options),
                   POINTER(still_message), _text)
step_receive_at = _slow("step_receive_at", c_int, _handle, POINTER(still_receive_options),
                        POINTER(still_message), _text)
call_at = _slow("call_at", c_int, _handle, _text, c_void_p, c_size_t, _text, POINTER(still_message),
                _text)
message_free = _quick("message_free", None, POINTER(still_message))
interrupt_when = _quick("interrupt_when", None, InterruptCallback, c_void_p)
inbox_descriptor = _slow("inbox_descriptor", c_int, _handle)

multicast_open = _slow("multicast_open", c_int, _handle, POINTER(still_multicast_options),
                       POINTER(_handle))
multicast_send_at = _slow("multicast_send_at", c_int, _handle, c_void_p, c_size_t,
                          POINTER(still_cargo), _text)
multicast_receive_at = _slow("multicast_receive_at", c_int, _handle, POINTER(still_receive_options),
                             POINTER(still_message), _text)
multicast_step_receive_at = _slow("multicast_step_receive_at", c_int, _handle,
                                  POINTER(still_receive_options), POINTER(still_message), _text)


# ctypes would cut a string at a zero byte and wrap an integer, both in silence.

def text(value: str | None) -> bytes | None:
    if value is None:
        return None
    if not isinstance(value, str):
        raise TypeError(f"expected a str, not {value!r}")
    if "\0" in value:
        raise ValueError(f"{value!r} contains a zero character")
    return value.encode()


def texts(values: Iterable[str]) -> ctypes.Array[c_char_p]:
    if isinstance(values, str):
        raise TypeError(f"expected a list of ids, not the one string {values!r}")
    encoded = [text(value) for value in values]
    return (c_char_p * len(encoded))(*encoded)


def amount(value: int) -> int:
    if not hasattr(value, "__index__"):
        raise TypeError(f"an amount is a whole number of the smallest unit, not {value!r}")
    if not -2**63 <= operator.index(value) < 2**63:
        raise OverflowError(f"the amount {value} does not fit in 64 bits")
    return operator.index(value)


def natural(value: int, what: str, bits: int = 32) -> int:
    if not 0 <= operator.index(value) < 2**bits:
        raise ValueError(f"{what} must be from 0 to {2**bits - 1}, not {value}")
    return value


def payload(data: bytes | bytearray | memoryview) -> bytes:
    return data if isinstance(data, bytes) else memoryview(data).tobytes()
