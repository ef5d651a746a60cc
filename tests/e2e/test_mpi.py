"""`stillpoint mpi` against Open MPI. tests/mpi has the programs."""

import concurrent.futures
import contextlib
import json
import os
import re
import shutil
import signal
from pathlib import Path

import pytest

from harness import BUILD, ROOT, Processes, Server, binary, wait_until
from mpi_launch import AGENT, mpirun, settings

SANITIZED = re.search(r"STILLPOINT_SANITIZE:STRING=.", (BUILD / "CMakeCache.txt").read_text())
pytestmark = pytest.mark.skipif(bool(SANITIZED), reason="a sanitized agent cannot be preloaded")

WORLD = "on MPI_COMM_WORLD"
RECEIVES = f"MPI_Recv from rank 0, tag 7, {WORLD}"
FINALIZES = f"MPI_Finalize {WORLD}"
# What each rank is stuck in when the program hangs; None if it is not. "@" is a source line.
PAIRS = {
    "receive_first": [f"MPI_Recv from rank 1, tag 7, {WORLD}", RECEIVES],
    "wrong_tag": ["MPI_Recv from rank 1, tag 7", RECEIVES],
    "send_first": [f"MPI_Send to rank 1, tag 7, 262144 bytes, {WORLD}", "MPI_Send to rank 0"],
    "eager_limit": ["MPI_Send to rank 1, tag 7, 4096 bytes", "MPI_Send to rank 0"],
    "huge_transfer": ["MPI_Send to rank 1, tag 7", "MPI_Recv from rank 0, tag 8"],
    "synchronous": ["MPI_Ssend to rank 1, tag 7, 4 bytes", "MPI_Ssend to rank 0"],
    "synchronous_to_wildcard": ["MPI_Ssend to rank 1", "MPI_Recv from rank 0, tag 8"],
    "buffered": ["MPI_Recv from rank 1", RECEIVES],
    "nonblocking_send": ["MPI_Wait for the MPI_Isend of @ to rank 1", "MPI_Wait"],
    "nonblocking_receive": ["MPI_Wait for the MPI_Irecv of @ from rank 1", RECEIVES],
    "persistent": ["MPI_Waitall for the MPI_Recv_init of @ from rank 1", "MPI_Waitall"],
    "persistent_synchronous": ["MPI_Wait for the MPI_Ssend_init of @ to rank 1", "MPI_Wait"],
    "sendrecv": [f"MPI_Sendrecv from rank 1, tag 7, {WORLD}, and to rank 1"] + ["MPI_Sendrecv"] * 2,
    "probe": ["MPI_Probe from rank 1, tag 7", RECEIVES],
    "matched_probe": ["MPI_Mprobe from any rank, tag 7", RECEIVES],
    "waitall": ["MPI_Waitall for the MPI_Irecv of @ from any rank", RECEIVES, RECEIVES],
    "waitany": [f"MPI_Waitany for the MPI_Irecv of @ from rank 2, tag 7, {WORLD}, or for the "
                "MPI_Irecv of @ from rank 1", RECEIVES, RECEIVES],
    "waitsome": ["MPI_Waitsome", RECEIVES, RECEIVES],
    "tested": ["MPI_Recv from any rank, tag 7", RECEIVES],
    "cancelled": ["MPI_Wait for the MPI_Irecv", RECEIVES],
    "any_source": ["MPI_Recv from any rank, tag 7", RECEIVES, RECEIVES],
    "any_tag": ["MPI_Recv from rank 1, any tag", RECEIVES],
    "null_process": ["MPI_Waitall", RECEIVES],
    "to_itself": ["MPI_Recv from any rank, tag 7, on MPI_COMM_SELF"],
    "many_tags": ["MPI_Recv from rank 1, tag 17000", RECEIVES],
    "barrier": [f"MPI_Barrier {WORLD}", RECEIVES, "MPI_Barrier"],
    "different_collectives": ["MPI_Barrier", "MPI_Allreduce"],
    "broadcast": [f"MPI_Bcast with root rank 0 {WORLD}", RECEIVES],
    "wrong_root": ["MPI_Bcast with root rank 1", "MPI_Bcast with root rank 0"],
    "reduce": ["MPI_Reduce with root rank 0", RECEIVES],
    "gather_varying": ["MPI_Gatherv", FINALIZES, RECEIVES],
    "scan": ["MPI_Recv from rank 1", "MPI_Scan", "MPI_Scan"],
    "nonblocking_collective": [f"MPI_Wait for the MPI_Iallreduce of @ {WORLD}", RECEIVES],
    "duplicated": ["MPI_Recv from rank 1, tag 7, on halo?[2J", RECEIVES],
    "split": [FINALIZES, "MPI_Recv from rank 0 (world rank 2), tag 7, on the MPI_Comm_split of @",
              "MPI_Recv from rank 1, tag 7"],
    "every_constructor": ["MPI_Recv from rank 1, tag 7, on the MPI_Cart_sub of @", "MPI_Recv"],
    "every_collective": ["MPI_Waitall for the MPI_Ialltoallw", FINALIZES],
    "shuffled": ["MPI_Recv from any rank, any tag", "MPI_Recv from rank 0", "MPI_Ssend to rank 1"],
    "finalized": ["MPI_Recv from rank 1", FINALIZES],
    "sends_in_finalize": ["MPI_Recv from rank 1", FINALIZES],
    "computing": [None, "MPI_Recv from rank 2", "MPI_Recv from rank 1"],
}
JOBS_AT_ONCE = 8
EAGER = {"defaults": {"detectors": ["deadlock"], "suspicion": "10ms", "interval": "500ms"}}


def pair(name, twin):
    return mpirun(len(PAIRS[name]), binary("mpi_pairs"), name, twin)


def results(server, application):
    status, page = server.api("GET", f"/applications/{application}/results?limit=1000")
    return [item["results"]["deadlock"] for item in page["items"]] if status == 200 else []


def join(server, folder, application, command):
    """Starts a job whose ranks are agents of the server."""
    (folder / application).mkdir()
    processes = Processes(folder / application)
    return processes, processes.start(
        binary("stillpoint"), "mpi", "--server", server.address, "--application", application,
        "--", *command, env=settings(processes.folder))


def kill_session(job):
    """Each rank has a process group of its own, and mpirun may hang when asked to end them."""
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with contextlib.suppress(ProcessLookupError):
            if os.getsid(pid) == job.pid:
                os.kill(pid, signal.SIGKILL)


def stuck_calls(server, folder, name):
    expected = sum(call is not None for call in PAIRS[name])
    processes, job = join(server, folder, f"{name}-hangs", pair(name, "hangs"))
    try:
        found = wait_until(lambda: [result for result in results(server, f"{name}-hangs")
                                    if len(result["stuck"]) >= expected], "the deadlock")
    finally:
        kill_session(job)
        processes.close()
    return {task["process"]: re.sub(r"\w+\.c:\d+", "@", task["note"])
            for task in found[0]["tasks"]}


def verdicts_until_the_end(server, folder, name):
    application = f"{name}-ends"
    processes, job = join(server, folder, application, pair(name, "ends"))
    try:
        if name == "computing":
            wait_until(lambda: sum("2 waiting tasks" in result.get("explanation", "")
                                   for result in results(server, application)) >= 3)
        job.stdin.close()
        assert job.finish() == 0, job.errors()
        assert job.output().count("has ended") == len(PAIRS[name]) and job.errors() == ""
    finally:
        kill_session(job)
        processes.close()
    return {result["verdict"] for result in results(server, application)}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """The jobs mostly sleep, so several run at once, against one server."""
    folder = tmp_path_factory.mktemp("mpi")
    processes = Processes(folder)
    server = Server(processes, folder / "server", EAGER).start()
    with concurrent.futures.ThreadPoolExecutor(JOBS_AT_ONCE) as pool:
        futures = {(name, run): pool.submit(run, server, folder, name)
                   for run in (verdicts_until_the_end, stuck_calls) for name in PAIRS}
    processes.close()
    return futures


@pytest.mark.parametrize("name", PAIRS)
def test_the_program_that_hangs_is_found_with_the_call_of_each_rank(outcomes, name):
    calls = outcomes[name, stuck_calls].result()
    expected = {f"rank-{rank}": call for rank, call in enumerate(PAIRS[name]) if call}
    assert {rank: call[:len(expected.get(rank, ""))] for rank, call in calls.items()} == expected


@pytest.mark.parametrize("name", PAIRS)
def test_its_twin_ends_with_no_alarm(outcomes, name):
    assert "found" not in outcomes[name, verdicts_until_the_end].result()


@pytest.fixture
def watch(processes, tmp_path):
    def run(*arguments, command=None, env=None, **options):
        return processes.run(command or binary("stillpoint"), "mpi", *arguments,
                             env=settings(tmp_path, **(env or {})), **options)
    yield run
    for job in processes.started:
        kill_session(job)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def rank_pids(output):
    return [int(pid) for pid in re.findall(r"; pid (\d+) on ", output)]


def test_the_example_of_the_manual_prints_what_the_manual_says(watch, processes, tmp_path):
    manual = (ROOT / "docs/mpi.md").read_text()
    (tmp_path / "swap.c").write_text(re.search(r"```c\n(.*?)```", manual, re.DOTALL)[1])
    assert processes.run("mpicc.openmpi", "-g", "-o", "swap", "swap.c").returncode == 0
    done = watch("--", *mpirun(2, "./swap"))
    shown = re.search(r"```text\n(.*?)```", manual, re.DOTALL)[1]
    assert done.returncode == 1
    assert re.sub(r"pid \d+ on .*", "", done.stdout) == re.sub(r"pid \d+ on .*", "", shown)
    assert not any(map(is_running, rank_pids(done.stdout)))


def test_json_is_one_result_line_and_a_script_is_ended_with_its_job(watch):
    done = watch("--json", "--", "sh", "-c", '"$@"; echo survived', "sh",
                 *pair("receive_first", "hangs"), env={"STILLPOINT_CA": "for-another-server.pem"})
    deadlock = json.loads(done.stdout)["results"]["deadlock"]
    source = (ROOT / "tests/mpi/messages.c").read_text()
    line = source[:source.index("The line that a test looks for")].count("\n") + 1
    assert done.returncode == 1 and deadlock["core"] == ["rank-0/main", "rank-1/main"]
    assert [task["where"] for task in deadlock["tasks"]] == [f"messages.c:{line}"] * 2
    assert not any(map(is_running, rank_pids(done.stdout)))


def test_a_job_that_ignores_the_request_to_end_is_killed(watch):
    done = watch("--", "sh", "-c", 'trap "" TERM; "$@"; sleep 600', "sh",
                 *pair("finalized", "hangs"))
    assert done.returncode == 1 and FINALIZES in done.stdout
    assert not any(map(is_running, rank_pids(done.stdout)))


def test_keep_leaves_the_job_for_a_debugger(watch):
    done = watch("--keep", "--", *pair("wrong_tag", "hangs"))
    pids = rank_pids(done.stdout)
    assert done.returncode == 1 and list(map(is_running, pids)) == [True, True]
    os.kill(int(re.search(r"kill (\d+)", done.stderr)[1]), signal.SIGTERM)
    wait_until(lambda: not any(map(is_running, pids)))


def test_input_output_and_exit_status_pass_through(watch):
    done = watch("--json", "--", "sh", "-c", "cat; echo grumble >&2; exit 42", input="words\n")
    assert (done.returncode, done.stdout, done.stderr) == (42, "words\n", "grumble\n")
    assert watch("--", "sh", "-c", "kill -KILL $$").returncode == 128 + signal.SIGKILL


def test_a_signal_is_passed_on_to_the_job(processes):
    script = "trap 'exit 5' TERM; echo ready; while :; do sleep 0.05; done"
    command = processes.start(binary("stillpoint"), "mpi", "--", "sh", "-c", script)
    command.wait_for_output("ready")
    command.terminate()
    assert command.finish() == 5


@pytest.mark.parametrize("arguments, status, message", [
    ([], 2, "needs -- COMMAND"),
    (["--", "./absent"], 127, "cannot run ./absent"),
    (["sh", "-c", 'echo "$0" >&2; exit 7', "--keep"], 7, "--keep"),
    (["--application", "a", "--", "true"], 2, "needs --server"),
    (["--server", "127.0.0.1:1", "--keep", "--", "true"], 2, "leave out --json and --keep"),
])
def test_bad_usage_is_explained(watch, arguments, status, message):
    done = watch(*arguments)
    assert done.returncode == status and message in done.stderr


def test_a_message_that_tcp_buffers_is_no_deadlock_though_it_is_one_in_shared_memory(watch):
    done = watch("--", *pair("eager_limit", "hangs"), env={"OMPI_MCA_btl": "self,tcp"})
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("program, reason", [
    (["mpi_pairs", "threads", "ends"], "with MPI_THREAD_MULTIPLE"),
    (["mpi_bypassing"], "the program calls PMPI_Send"),
])
def test_what_cannot_be_seen_counts_as_active(watch, program, reason):
    done = watch("--", *mpirun(2, binary(program[0]), *program[1:]))
    assert done.returncode == 0 and f"rank 0 is not watched: {reason}" in done.stderr


def test_errors_reach_a_program_that_asks_for_them(watch):
    assert watch("--", *mpirun(2, binary("mpi_pairs"), "errors", "ends")).returncode == 0


def test_the_installed_command_finds_its_agent(watch, processes, tmp_path):
    prefix = tmp_path / "a prefix"
    (prefix / "bin").mkdir(parents=True)
    command = shutil.copy(binary("stillpoint"), prefix / "bin")
    done = watch("--", "true", command=command)
    assert done.returncode == 2 and "libopenmpi-dev" in done.stderr
    assert processes.run("cmake", "--install", BUILD / "agents/mpi", "--prefix",
                         prefix).returncode == 0
    assert watch("--", *pair("synchronous", "hangs"), command=command).returncode == 1


def test_the_agent_exports_only_mpi_functions(processes):
    names = processes.run("nm", "-D", "--defined-only", "-j", AGENT).stdout.split()
    assert "MPI_Send" in names and all(name.startswith("MPI_") for name in names)


def mpich(name, twin):
    return ["mpirun.mpich", "-hosts", "127.0.0.1", "-iface", "lo", "-launcher", "fork", "-n", 2,
            binary("mpich_pairs"), name, twin]


@pytest.fixture
def mpich_command(tmp_path):
    """The command, beside the agent that was built for MPICH."""
    shutil.copytree(BUILD / "tests/mpich", tmp_path / "libexec/stillpoint")
    (tmp_path / "bin").mkdir()
    return shutil.copy(binary("stillpoint"), tmp_path / "bin")


def test_the_agent_works_when_built_for_mpich(watch, mpich_command):
    done = watch("--", *mpich("wrong_tag", "hangs"), command=mpich_command)
    assert done.returncode == 1 and RECEIVES in done.stdout


def test_an_eager_limit_that_is_given_makes_large_sends_count_in_mpich(watch, mpich_command):
    done = watch("--", *mpich("send_first", "hangs"), command=mpich_command,
                 env={"STILLPOINT_MPI_EAGER_LIMIT": 100000})
    assert done.returncode == 1 and "MPI_Send to rank 1" in done.stdout


def test_a_program_of_another_mpi_runs_unwatched(watch):
    done = watch("--", *mpich("persistent", "ends"))
    assert done.returncode == 0 and "built for another MPI" in done.stderr
