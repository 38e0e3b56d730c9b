"""Loading the next frames on other threads while a loop works on this one."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import PendingFrame, batches
from nexus_framework.support.threads import frame_threads, thread_budget

_Loaded = tuple[list[Frame], Exception | None]

# Smaller frames are mostly Python work, which threads slow down; larger ones share their own.
_WORTHWHILE_SIZES = range(1 << 16, 1 << 22)
_MOST_THREADS = 8


def read_ahead(frames: Iterable[PendingFrame]) -> Iterator[Frame]:
    """The frames in order. An error comes after the frames before it, as without threads."""
    threads = min(frame_threads(), _MOST_THREADS)
    pool = ThreadPoolExecutor(threads, thread_name_prefix="nexus-read")
    waiting: deque[Future[_Loaded]] = deque()

    def drain(keep: int) -> Iterator[Frame]:
        while len(waiting) > keep:
            loaded, error = waiting.popleft().result()
            yield from loaded
            if error:
                waiting.clear()
                raise error

    try:
        for number, batch in enumerate(batches(frames)):
            if number and threads > 1 and all(each.size in _WORTHWHILE_SIZES for each in batch):
                waiting.append(pool.submit(_load, batch))
                yield from drain(2 * threads)
            else:
                yield from drain(0)
                yield from (each.load() for each in batch)
    except Exception:
        yield from drain(0)
        raise
    else:
        yield from drain(0)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _load(batch: list[PendingFrame]) -> _Loaded:
    loaded: list[Frame] = []
    try:
        with thread_budget(1):
            loaded.extend(each.load() for each in batch)
    except Exception as error:
        return loaded, error
    return loaded, None
