"""How the tests and the benchmark start MPI jobs: on this host, over shared memory and loopback."""

from harness import BUILD

AGENT = BUILD / "libexec/stillpoint/libstillpoint-mpi.so"
SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": 1,
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": 1,
    "OMPI_MCA_plm": "isolated",
    "OMPI_MCA_ras": "^slurm,gridengine,tm",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_osc": "sm",
    # Containers often forbid reading another process's memory.
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_odls_base_sigkill_timeout": 0,
    "HWLOC_COMPONENTS": "-gl,-opencl,-pci,-linuxio",
    "HWLOC_PLUGINS_PATH": "/nonexistent",
    "UCX_TLS": "self,posix",
}


def settings(folder, **more):
    """A killed job leaves its files behind, so they go in the caller's folder."""
    return SETTINGS | {"OMPI_MCA_orte_tmpdir_base": folder,
                       "OMPI_MCA_btl_vader_backing_directory": folder} | more


def mpirun(ranks, *program):
    return ["mpirun.openmpi", "--oversubscribe", "--bind-to", "none",
            "--mca", "mpi_yield_when_idle", "1", "-n", ranks, *program]
