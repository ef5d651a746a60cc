"""scenes.py NAME [ARGUMENT...]: runs the function NAME, a small program that uses the binding."""

import os
import signal
import struct
import sys
import threading
import warnings

import stillpoint
from stillpoint import Agent, Lock, Monitored, Queue, RLock, Semaphore


def ready():
    stillpoint.current().wait_joined()
    print("ready")


def start(name, target, *arguments, daemon=True):
    thread = threading.Thread(target=target, args=arguments, name=name, daemon=daemon)
    thread.start()
    return thread


def cross(first, second, barrier):
    with first:  # takes the first
        barrier.wait()
        with second:  # wants the second
            pass


def make(kind, name):
    if kind == "Monitored":
        return Monitored(threading.Lock(), name)
    return {"Lock": Lock, "RLock": RLock, "Semaphore": Semaphore}[kind](name=name)


def every_thread_blocked():
    pairs = {kind: (make(kind, f"{kind}-a"), make(kind, f"{kind}-b"))
             for kind in ("Lock", "RLock", "Semaphore", "Monitored")}
    Agent(record=lambda: {"state": {"answer": 42}})
    for kind, (one, other) in pairs.items():
        barrier = threading.Barrier(2)
        start(f"{kind}-1", cross, one, other, barrier)
        last = start(f"{kind}-2", cross, other, one, barrier)

    def twice(lock=Lock()):
        with lock, lock:
            pass
    start("twice", twice)
    ready()
    last.join()  # joins


def lookalikes():
    """Each would be a deadlock, but for a timeout, a namesake, or a release by another thread."""
    Agent()
    one, other, barrier = Lock(), Lock(), threading.Barrier(2)

    def patient():
        with other:
            barrier.wait()
            one.acquire(timeout=600)
    start("crossed", cross, one, other, barrier)
    start("patient", patient)

    def signalled(lock):
        lock.acquire()
        lock.acquire()
    start("signalled", signalled, Lock())
    start("slots", signalled, Semaphore(1))

    kept, namesake, meeting = Lock(name="same"), Lock(name="same"), threading.Barrier(2)
    namesake.acquire()
    inner = Lock()
    start("namesake-1", cross, inner, namesake, meeting)
    start("namesake-2", cross, kept, inner, meeting)

    passed, held, gathering = Lock(), Lock(), threading.Barrier(2)
    start("taker", passed.acquire).join()
    passed.release()
    start("passed-1", cross, passed, held, gathering)
    start("passed-2", cross, held, passed, gathering)
    ready()
    input()


def closed_gate():
    gate = Lock()
    gate.acquire()
    return gate


def signals():
    """Each lock is a signal, which the main thread could give at any time."""
    Agent()

    def twice(gate):
        gate.acquire()
        gate.acquire()
        gate.release()

    def inside_with(gate):
        with gate:
            gate.acquire()

    def join_waiter():
        start("joined", closed_gate().acquire).join()

    def hand_to_timer(gate):
        gate.acquire()
        threading.Timer(600, gate.release).start()
        start("timed", gate.acquire).join()

    def tire_then_join(gate):
        gate.acquire()
        if gate.acquire(timeout=0.001):
            gate.release()
        start("relieving", gate.acquire).join()

    def pass_inside(lock, gate, barrier):
        with lock:
            barrier.wait()
            gate.acquire()

    def close_then_enter(lock, barrier):
        start("passing", pass_inside, lock, closed_gate(), barrier)
        barrier.wait()
        with lock:
            pass

    start("twice", twice, Lock())
    start("inside", inside_with, Lock())
    start("joining", join_waiter)
    start("timing", hand_to_timer, Lock())
    start("tired", tire_then_join, Lock())
    start("entering", close_then_enter, Lock(), threading.Barrier(2))
    left = Lock()
    start("leaving", left.acquire).join()
    start("left", left.acquire)
    ready()
    input()


def bare_deadlocks():
    """The ways to hold a lock without its own `with`."""
    Agent()

    def with_finally(lock, inside):
        lock.acquire()
        try:
            inside()
        finally:
            lock.release()

    def if_acquired(lock, inside):
        if lock.acquire(timeout=600):
            inside()
            lock.release()

    class Guard:
        def __init__(self, lock):
            self.lock = lock

        def __enter__(self):
            self.lock.acquire()

        def __exit__(self, *failure):
            self.lock.release()

    def guarded(lock, inside):
        with Guard(lock):
            inside()

    def after_waiting(lock, inside):
        with (condition := threading.Condition(lock)):
            condition.wait(0)
            inside()

    def cross_by(hold, first, second, barrier):
        hold(first, lambda: (barrier.wait(), with_finally(second, int)))

    for hold in with_finally, if_acquired, guarded, after_waiting:
        one, other, barrier = Lock(), Lock(), threading.Barrier(2)
        start(f"{hold.__name__}-1", cross_by, hold, one, other, barrier)
        start(f"{hold.__name__}-2", cross_by, hold, other, one, barrier)
    ready()
    with (lock := Lock()):
        with_finally(lock, int)


def full_queue():
    Agent()
    jobs, lock = Queue(1, name="jobs"), Lock()

    def consume():
        with lock:
            jobs.get()
    with lock:
        start("consumer", consume)
        ready()
        jobs.put(1)
        jobs.put(2)  # finds no room


def relay():
    """A job hops between threads that are otherwise idle. A thread from before the agent, and one
    from after, start it late."""
    queues, hops, go = [Queue(), Queue()], [], threading.Event()

    def hop(here, there):
        while (left := here.get()) is not None:
            hops.append(left)
            if left:
                there.put(left - 1)

    def finish():
        print("terminated after", len(hops))
        for queue in queues:
            queue.put(None)

    def late():
        input()
        queues[0].put(4999)

    def early():
        go.wait()
        input()
        start("late", late)
        Queue().get()

    start("early", early)
    Agent(terminated=finish)
    workers = [start(f"hop-{side}", hop, queues[side], queues[1 - side]) for side in (0, 1)]
    ready()
    go.set()
    for worker in workers:
        worker.join()


def victims():
    Agent(victim=lambda victim: print(f"chosen {victim.name}"))
    one, other, barrier = Lock(), Lock(), threading.Barrier(2)

    def attempt(*locks):
        try:
            cross(*locks, barrier)
        except stillpoint.VictimError:
            print(f"gave up {threading.current_thread().name}")
    ready()
    start("one", attempt, one, other, daemon=False)
    start("other", attempt, other, one, daemon=False)


def signalled_victim():
    """The main thread is the younger, by its transaction, and waits in a lock that is not ours."""
    def give_up(*_):
        if agent.victim_confirm():
            raise InterruptedError
    signal.signal(signal.SIGUSR1, give_up)
    agent = Agent(victim=lambda victim: print(f"{victim.txn} {victim.signal(signal.SIGUSR1)}"))
    one, other = Monitored(threading.Lock(), "one"), Monitored(threading.Lock(), "other")
    barrier = threading.Barrier(2)
    start("elder", cross, one, other, barrier, daemon=False)
    ready()
    input()
    agent.label(txn="order-17")
    try:
        cross(other, one, barrier)
    except InterruptedError:
        print("backed off")


def garbage():
    heap, freed = {"kept": ["child"], "child": [], "a": ["b"], "b": ["a"]}, threading.Event()

    def free(ids):
        with agent.step():
            for each in ids:
                del heap[each]
        freed.set()
    agent = Agent(record=lambda: {"objects": lambda: heap, "roots": ["kept"]}, garbage=free)
    ready()
    freed.wait()
    print(sorted(heap))


def failing_record():
    books = {"money": 5}
    agent = Agent(record=lambda: {"totals": {"money": books["money"]}})
    ready()
    for line in sys.stdin:
        with agent.step():
            books["money"] = float(line) if "." in line else int(line)


def interrupted():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    agent = Agent()
    ready()
    try:
        agent.receive(agent.name)  # waits for itself
    except KeyboardInterrupt:
        print("interrupted")
    input()


def branch():
    """A branch of the bank in agents/examples, with its way of meeting and its messages."""
    transfer, accounts, lock = struct.Struct("iiq"), {"money": 1000, "credits": 0}, Lock()
    agent = Agent(step_patience_ms=10000, record_limit_ms=10000, record=lambda: {
        "totals": {"money": accounts["money"]}, "state": accounts["credits"]})
    agent.wait_joined()
    print(agent.listen())
    peer = agent.channel(*input().split())

    def bounce():
        while True:
            with agent.step_receive() as message, lock:
                amount = transfer.unpack(message.data)[2]
                accounts["credits"] += 1
                accounts["money"] += amount - amount // 2
                peer.send(transfer.pack(0, 1, amount // 2), kind="transfer", total="money",
                          amount=amount // 2)
    start("teller", bounce)
    input()
    with agent.step(), lock:
        accounts["money"] -= 7
    input()


def brokered():
    """Three agents, and lists for a broker."""
    money = {"paris": 100, "rome": 0, "oslo": 0}
    paris, rome, oslo = agents = [
        Agent(name, total="money", balance=lambda name=name: money[name]) for name in money]
    rome.subscribe("news")
    for agent in agents:
        agent.wait_joined()
    jobs = []
    for amount in (10, 20, 30):
        with paris.step_stamp("jobs/eu", amount, stillpoint.QUEUE) as stamp:
            money["paris"] -= amount
            jobs.append(stamp + bytes([amount]))
    for agent in (rome, oslo):
        with agent.step_accept(jobs.pop()) as payload:
            money[agent.name] += payload[0]
    with paris.step():
        paris.mint("money", 3)
        paris.burn("money", 1)
        money["paris"] += 2
    news = paris.link("news", stillpoint.FANOUT).stamp(kind="headline") + b"rain"
    for agent in agents:
        agent.idle()
    ready()
    input()
    with oslo.step_accept(jobs.pop()) as payload:
        money["oslo"] += payload[0]
    oslo.idle()
    input()
    print(rome.accept(news))
    rome.idle()
    input()


def worker(first, second, barrier):
    agent = Agent()
    agent.wait_joined()
    with first:
        barrier.wait()
        with second:  # wants the other process's
            pass


def lingering_worker():
    agent = Agent("lingering")
    agent.wait_joined()

    def linger():
        threading.main_thread().join()
        print("still open" if not agent.closed else "closed too soon")
    start("linger", linger, daemon=False)


def family(method):
    import multiprocessing
    context = multiprocessing.get_context(method)
    Agent(record=lambda: {"totals": {"money": 1}})
    child = context.Process(target=lingering_worker)
    child.start()
    child.join()
    one, other = Monitored(context.Lock(), "one"), Monitored(context.Lock(), "other")
    barrier = context.Barrier(2)
    for locks in ((one, other), (other, one)):
        context.Process(target=worker, args=(*locks, barrier)).start()
    ready()
    input()


def busy_exit():
    agent = Agent(record=lambda: {"totals": {"money": 1}}, log=lambda line: None)
    lock, channel = Lock(), agent.channel(agent.name)

    def spin():
        while True:
            agent.snapshot()
            with agent.step(), lock:
                channel.send(b"x")
            agent.receive()

    def until_closed(work):
        try:
            work()
        except stillpoint.ClosedError:
            Queue().get()
    start("spin", until_closed, spin)
    start("blocked", until_closed, lambda: agent.receive(kind="never"))
    ready()
    warnings.filterwarnings("ignore", ".*multi-threaded")
    if os.fork() == 0:
        with Lock(), agent.step():
            sys.exit(0)
    sys.exit(3 + os.wait()[1])


async def cross_later(first, second):
    import asyncio
    async with first:
        await asyncio.sleep(0)
        async with second:  # awaits the second
            pass


async def coroutines_blocked():
    import asyncio
    from stillpoint import asyncio as monitored
    Agent()
    kinds = {"Lock": monitored.Lock, "RLock": monitored.RLock, "Semaphore": monitored.Semaphore,
             "Monitored": lambda name: monitored.Monitored(asyncio.Lock(), name)}
    tasks = []
    for kind, create in kinds.items():
        one, other = create(name=f"{kind}-a"), create(name=f"{kind}-b")
        tasks += [asyncio.create_task(cross_later(one, other), name=f"{kind}-1"),
                  asyncio.create_task(cross_later(other, one), name=f"{kind}-2")]
    ready()
    while True:
        await asyncio.sleep(600)


async def coroutines_with_bare_locks():
    """Two deadlock. The other two only seem to, since `gate` is a signal."""
    import asyncio
    from stillpoint import asyncio as monitored
    Agent()
    one, other, lock, gate = (monitored.Lock() for _ in range(4))

    async def with_finally(first, second):
        await first.acquire()
        try:
            await asyncio.sleep(0)
            await second.acquire()
        finally:
            first.release()

    async def close_then_enter():
        await gate.acquire()
        await asyncio.sleep(0)
        async with lock:
            pass

    work = {"one": with_finally(one, other), "other": with_finally(other, one),
            "entering": close_then_enter(), "passing": with_finally(lock, gate)}
    tasks = [asyncio.create_task(each, name=name) for name, each in work.items()]
    ready()
    await asyncio.wait(tasks)


async def coroutines_with_a_timeout():
    import asyncio
    from stillpoint import asyncio as monitored
    Agent()
    one, other = monitored.Lock(), monitored.Lock()
    both = asyncio.gather(cross_later(one, other), cross_later(other, one))
    timer = asyncio.get_running_loop().call_later(600, both.cancel)
    # Long enough for several reviews of the waits.
    for _ in range(4):
        await asyncio.sleep(0.1)
    ready()
    await asyncio.to_thread(input)
    timer.cancel()
    await both


async def coroutine_victims():
    import asyncio
    from stillpoint import asyncio as monitored
    Agent(accept_victims=True)
    one, other = monitored.Lock(), monitored.Lock()
    ready()
    results = await asyncio.gather(cross_later(one, other), cross_later(other, one),
                                   return_exceptions=True)
    print(sorted(type(result).__name__ for result in results))


async def coroutine_pipeline():
    import asyncio
    from stillpoint import asyncio as monitored
    loop, jobs, done = asyncio.get_running_loop(), monitored.Queue(2), []
    agent = Agent(terminated=lambda: loop.call_soon_threadsafe(jobs.put_nowait, None))
    channel = agent.channel(agent.name)

    async def forward():
        while True:
            async with monitored.step_receive(agent) as message:
                job = message.data
            await jobs.put(job)

    async def produce():
        # The others are idle by now, and this task has never called the agent.
        await asyncio.sleep(0.5)
        for _ in range(100):
            channel.send(b"job")

    ready()
    with monitored.watch_loop():
        tasks = [asyncio.create_task(forward()), asyncio.create_task(produce())]
        while job := await jobs.get():
            done.append(job)
    print("terminated after", len(done))
    tasks[0].cancel()


if __name__ == "__main__":
    if coroutine := globals()[sys.argv[1]](*sys.argv[2:]):
        import asyncio
        asyncio.run(coroutine)
