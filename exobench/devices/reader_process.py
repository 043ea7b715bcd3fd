"""Reading ports in a process of their own, where the loop's hold on the GIL delays no stamp."""

import os
import pickle
import struct
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, suppress
from typing import IO

from exobench.devices.port_reader import PortReader
from exobench.devices.port_settings import PortSettings
from exobench.devices.wire import Arrival, Notice
from exobench.errors import DeviceError, InputError

_LENGTH = struct.Struct("<I")


class ReaderProcess:
    """Returns once every port is open. The process ends with its parent."""

    def __init__(self, ports: dict[int, PortSettings]) -> None:
        if not hasattr(os, "set_blocking"):  # Windows has it from Python 3.12.
            raise DeviceError("Reading ports needs Linux, macOS or WSL.")
        self._living = list(ports)
        self._buffer = bytearray()
        self.signs_of_life = dict.fromkeys(ports, time.monotonic())
        """As for PortReader, when the process last reported."""
        # Not multiprocessing, which would run the user's script again. Ctrl-C is the parent's.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._pipes = (self._process.stdin, self._process.stdout)
        with ExitStack() as failure:
            failure.callback(self.close)
            pickle.dump(ports, self._process.stdin)
            if not (head := self._process.stdout.read(_LENGTH.size)):
                raise DeviceError("The process that reads the ports did not start.")
            if error := pickle.loads(self._process.stdout.read(*_LENGTH.unpack(head))):
                raise error
            failure.pop_all()
        os.set_blocking(self._process.stdout.fileno(), False)

    def take(self) -> list[Arrival]:
        data = self._pipes[1].read(65536)
        if data == b"":
            notice = Notice.of_failed_reader("the ports has ended.")
            lost = self._living
            self._living = []
            return [Arrival(time.monotonic_ns(), index, notice) for index in lost]
        self._buffer += data or b""
        arrivals = []
        while len(self._buffer) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._buffer)[0]
            if len(self._buffer) < end:
                break
            sent, self.signs_of_life = pickle.loads(self._buffer[_LENGTH.size : end])
            arrivals += sent
            del self._buffer[:end]
        return arrivals

    def kill(self) -> None:
        """End the process, whatever it is doing."""
        self._process.kill()

    def close(self) -> None:
        for pipe in self._pipes:
            pipe.close()
        try:
            self._process.wait(3)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _send(pipe: IO[bytes], value: object) -> None:
    data = pickle.dumps(value)
    pipe.write(_LENGTH.pack(len(data)) + data)
    pipe.flush()


def _serve() -> None:
    output = os.dup(1)
    os.dup2(2, 1)  # Vendors' drivers print.
    ports = pickle.load(sys.stdin.buffer)
    orphaned = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    orphaned.start()
    ready = threading.Event()
    with suppress(BrokenPipeError), os.fdopen(output, "wb") as pipe, ExitStack() as stack:
        try:
            readers = [
                stack.enter_context(closing(PortReader(index, port, ready)))
                for index, port in ports.items()
            ]
        except (DeviceError, InputError) as error:
            _send(pipe, error)
            return
        _send(pipe, None)
        while orphaned.is_alive():
            ready.wait(0.05)
            ready.clear()
            signs = {port: at for reader in readers for port, at in reader.signs_of_life.items()}
            _send(pipe, ([arrival for reader in readers for arrival in reader.take()], signs))


if __name__ == "__main__":
    _serve()
