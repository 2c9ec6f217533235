"""Running a generator one step ahead of its consumer, on a thread."""

import threading
from collections import deque
from collections.abc import Generator
from contextlib import closing
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")

_DEPTH = 1  # items that wait; a 15-megapixel colour picture is 45 MB


class ReadAhead(Generic[Item]):
    """Yields a generator's items, then raises its error if it had one.

    The thread alone runs and closes the generator, so `close` is safe from any other.
    """

    def __init__(self, items: Generator[Item], name: str) -> None:
        self._waiting: deque[Item] = deque()
        self._ending: BaseException | None = None
        self._closed = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._fill, args=(items,), name=name, daemon=True)
        self._thread.start()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Item:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._ending or self._closed)
            if self._closed:
                raise ValueError("The footage is closed.")
            if not self._waiting and self._ending:
                raise self._ending
            self._changed.notify_all()
            return self._waiting.popleft()

    def close(self) -> None:
        """End the thread, waiting for at most the item that it is making."""
        with self._changed:
            self._closed = True
            self._waiting.clear()
            self._changed.notify_all()
        # The garbage collector may close an abandoned consumer from this very thread.
        if self._thread is not threading.current_thread():
            self._thread.join()

    def _fill(self, items: Generator[Item]) -> None:
        ending: BaseException = StopIteration()
        try:
            with closing(items):
                for item in items:
                    with self._changed:
                        self._waiting.append(item)
                        self._changed.notify_all()
                        self._changed.wait_for(lambda: len(self._waiting) < _DEPTH or self._closed)
                        if self._closed:
                            break
        except BaseException as error:  # noqa: BLE001 - raised again in the consumer
            ending = error
        with self._changed:
            self._ending = ending
            self._changed.notify_all()
