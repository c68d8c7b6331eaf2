"""What the tests' pools serve. It loads quickly."""

import os
import time


class Chores:
    def pid(self):
        return os.getpid()

    def spin(self, seconds):
        end = time.process_time() + seconds
        while time.process_time() < end:
            pass

    def hoard(self, megabytes):
        held = b"x" * (megabytes << 20)
        time.sleep(600)
        return held

    def crash(self):
        os._exit(1)

    def fail(self):
        raise KeyError("a key")


def serve(study):
    return Chores()
