"""Two workers that each take two Redis locks, again and again.

In one order they only contend. In opposite orders they deadlock, which Redis cannot see, unless
the locks expire.
"""

from __future__ import annotations

import argparse
import contextlib
import multiprocessing
import sys
from multiprocessing.synchronize import Barrier

import redis

import stillpoint

SHIPPED = "example:shipped"


def work(name: str, keys: list[str], options: argparse.Namespace, start: Barrier) -> None:
    client = redis.Redis.from_url(options.url)
    first, second = (stillpoint.Monitored(client.lock(key, options.expiry, sleep=0.002), key)
                     for key in keys)
    with stillpoint.Agent(name):
        for turn in range(options.rounds):
            # A lock that has expired can no longer be released.
            with contextlib.suppress(redis.exceptions.LockNotOwnedError), first:
                if turn == 0 and options.order == "opposite":
                    start.wait()  # Bad luck, made certain.
                with second:
                    client.incr(SHIPPED)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", help="such as redis://127.0.0.1:6379")
    parser.add_argument("order", choices=["same", "opposite"])
    parser.add_argument("--rounds", type=int, default=1000, help="for each worker")
    parser.add_argument("--expiry", type=float, metavar="SECONDS", help="of each lock")
    options = parser.parse_args()

    client = redis.Redis.from_url(options.url)
    # Locks of this run's own, since a deadlock leaves its locks behind.
    run = client.incr("example:runs")
    keys = [f"example:{run}:{key}" for key in ("stock", "orders")]
    before = int(client.get(SHIPPED) or 0)
    start = multiprocessing.Barrier(2)
    orders = {"paris": keys, "rome": keys if options.order == "same" else keys[::-1]}
    workers = [multiprocessing.Process(target=work, args=(name, order, options, start))
               for name, order in orders.items()]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    print(f"shipped {int(client.get(SHIPPED) or 0) - before}")
    return any(worker.exitcode for worker in workers)


if __name__ == "__main__":
    sys.exit(main())
