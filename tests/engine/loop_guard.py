"""`python loop_guard.py REPORT MODULE ARGUMENT...` runs a module, and reports what could stall it.

It watches the main thread from the first packet that it sends. Each import, use of a
file's name, new thread and new process is a line of the report, with the code that caused it. So is
a full garbage collection, once the show has sent something.
"""

import gc
import os
import runpy
import sys
import threading
import traceback

from sequencer.engine import garbage_collection

AUDITED = {"import", "open", "subprocess.Popen", "socket.getaddrinfo", "ctypes.dlopen"}
# Python's audit hooks hear of none of these, or not of all.
CALLS = {
    *("stat", "lstat", "statvfs", "access", "readlink", "listdir", "scandir", "mkdir", "rmdir"),
    *("unlink", "remove", "rename", "replace", "utime", "chmod", "fsync", "fdatasync"),
    *("start_new_thread", "start_joinable_thread"),
}
NOT_OURS = (sys.prefix, sys.base_prefix, "<", __file__)


class Guard:
    def __init__(self, report):
        self._report = os.open(report, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        self._is_watching = self._is_playing = False
        self._thread = threading.get_ident()

    def on_call(self, frame, event, function):
        if event != "c_call":
            return
        name = function.__name__
        if name in CALLS and function.__module__ in ("posix", "_thread"):
            self._note(name)
        elif function.__qualname__ in ("socket.send", "socket.sendto"):
            owner = function.__self__
            if owner.family.name == "AF_INET":  # Trio wakes itself by a local socket
                self._is_watching = True
                self._is_playing |= name == "send"

    def on_audit(self, event, arguments):
        if event in AUDITED:
            self._note(f"{event} {arguments[0]}")

    def on_collection(self, phase, details):
        if self._is_playing and (phase, details["generation"]) == ("start", 2):
            self._note("full collection")

    def _note(self, what):
        if self._is_watching and threading.get_ident() == self._thread:
            frames = traceback.walk_stack(sys._getframe())
            places = [f"{frame.f_code.co_filename}:{line}" for frame, line in frames]
            ours = [each for each in places if not each.startswith(NOT_OURS)]
            os.write(self._report, f"{what} at {', '.join(ours[:3])}\n".encode())


if __name__ == "__main__":
    guard = Guard(sys.argv.pop(1))
    garbage_collection._INTERVAL_SECONDS = 0.1
    sys.addaudithook(guard.on_audit)
    gc.callbacks.append(guard.on_collection)
    sys.setprofile(guard.on_call)
    runpy.run_module(sys.argv.pop(1), run_name="__main__")
