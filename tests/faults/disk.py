"""A small disk of the database's own, which can be filled without harm to the machine."""

import errno
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

_MEGABYTES = 96
# Above what the log reaches, and below any database.
_FILE_SIZE_LIMIT = 2**17


class Disk:
    """A tmpfs if this account may mount one. If not, a limit on the size of the services' files stands in."""

    def __init__(self, may_mount=True):
        self.folder = Path(tempfile.mkdtemp(prefix="spc-disk-"))
        command = ["mount", "-t", "tmpfs", "-o", f"size={_MEGABYTES}m,mode=700", "tmpfs", self.folder]
        self.mounted = may_mount and subprocess.run(command, capture_output=True).returncode == 0

    def close(self):
        if self.mounted:
            subprocess.run(["umount", "--lazy", self.folder], check=True)
        shutil.rmtree(self.folder)

    def full(self, workers):
        return self._filled() if self.mounted else _limited([worker.process.pid for worker in workers])

    @contextmanager
    def _filled(self):
        ballast = self.folder / "ballast"
        try:
            with ballast.open("wb", buffering=0) as file:
                for _ in range(_MEGABYTES + 1):
                    file.write(bytes(2**20))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
        yield
        ballast.unlink()


@contextmanager
def _limited(pids):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    for pid in pids:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (_FILE_SIZE_LIMIT, before[1]))
    yield
    for pid in pids:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, before)
