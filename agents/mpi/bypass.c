#include "agents/mpi/bypass.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <gelf.h>
#include <link.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char *const unwatched_calls[] = {"PMPI_*", "MPI_*_c", "MPI_Isendrecv*", "mpi_*_"};

static bool is_unwatched(const char *name)
{
    for (size_t i = 0; i < sizeof unwatched_calls / sizeof *unwatched_calls; i++)
        if (name[0] == unwatched_calls[i][0] && fnmatch(unwatched_calls[i], name, 0) == 0)
            return true;
    return false;
}

/* The first such call that the object imports, or NULL. */
static const char *find_import(Elf *elf)
{
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header) || header.sh_type != SHT_DYNSYM)
            continue;
        Elf_Data *data = elf_getdata(section, NULL);
        GElf_Sym symbol;
        for (int i = 0; gelf_getsym(data, i, &symbol); i++) {
            const char *name = elf_strptr(elf, header.sh_link, symbol.st_name);
            if (symbol.st_shndx == SHN_UNDEF && name && is_unwatched(name))
                return name;
        }
    }
    return NULL;
}

struct search {
    struct bypass *bypass;
    unsigned long long objects_loaded;
    const char *own_path;
};

static int visit(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    struct search *search = context;
    struct bypass *bypass = search->bypass;
    const char *path = object->dlpi_name;
    search->objects_loaded = object->dlpi_adds;
    if (object->dlpi_adds == bypass->objects_loaded)
        return 1;
    /* Open MPI's own components talk only to each other. */
    if (strcmp(path, search->own_path) == 0 || fnmatch("*mca_*", basename(path), 0) == 0)
        return 0;
    int file = open(*path ? path : "/proc/self/exe", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    Elf *elf = elf_begin(file, ELF_C_READ_MMAP, NULL);
    const char *name = elf ? find_import(elf) : NULL;
    if (name)
        snprintf(bypass->reason, sizeof bypass->reason, "%s calls %s, and so bypasses the agent",
                 *path ? basename(path) : "the program", name);
    elf_end(elf);
    close(file);
    return name != NULL;
}

bool bypass_find(struct bypass *bypass)
{
    Dl_info own;
    if (*bypass->reason)
        return true;
    elf_version(EV_CURRENT);
    struct search search = {bypass, .own_path = dladdr(unwatched_calls, &own) ? own.dli_fname : ""};
    dl_iterate_phdr(visit, &search);
    bypass->objects_loaded = search.objects_loaded;
    return *bypass->reason;
}
