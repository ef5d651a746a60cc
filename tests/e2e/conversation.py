"""Records what real agents and a server say to each other, and plays the agents' part again."""

import socket
import struct

from scripted_agent import connect
from stage import Proxy


def frames(buffer):
    """Takes the whole frames off the front of a bytearray."""
    while len(buffer) >= 4 and len(buffer) >= (size := 4 + struct.unpack_from("<I", buffer)[0]):
        frame = bytes(buffer[:size])
        del buffer[:size]
        yield frame


class Tap(Proxy):
    """A proxy for one process, which appends each frame to `lines` before it passes it on."""

    def __init__(self, target, process, lines):
        self.process, self.lines, self.buffers = process, lines, {}
        super().__init__(target)

    def relay(self, end, mode):
        try:
            data = end.recv(65536)
            speaker = "server" if end.getpeername() == self.target else "agent"
            buffer = self.buffers.setdefault(end, bytearray())
            buffer += data
            for frame in frames(buffer):
                self.lines.append({"process": self.process, speaker: frame.hex()})
                self.other_end[end].sendall(frame)
        except OSError:
            data = b""
        if not data:
            self.drop(end)


class Line:
    def __init__(self, address):
        self.socket = connect(address)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.buffer = bytearray()

    def receive(self):
        while not (frame := next(frames(self.buffer), None)):
            data = self.socket.recv(65536)
            assert data, "the server hung up"
            self.buffer += data
        return frame

    def expect(self, recorded):
        """A later server may send more kinds of frame, and more fields at the end of one."""
        while (frame := self.receive())[4] != recorded[4]:
            continue
        assert frame[4:len(recorded)] == recorded[4:]


def replay(lines, server, application):
    """Says what the agents said, and holds the server to its frames. Yields each round's result."""
    path = f"/applications/{application}"
    connections = {}
    for line in lines:
        if "ask" in line:
            assert server.post(path + "/rounds")["epoch"] == line["ask"]
        elif "result" in line:
            after = line["result"]["epoch"] - 1
            page = server.get(f"{path}/results?after={after}&limit=1&wait=60")
            yield line["result"], page["items"][0]
        else:
            if line["process"] not in connections:
                connections[line["process"]] = Line(server.address)
            connection = connections[line["process"]]
            if "agent" in line:
                connection.socket.sendall(bytes.fromhex(line["agent"]))
            else:
                connection.expect(bytes.fromhex(line["server"]))
    for connection in connections.values():
        connection.socket.close()
