#include "agents/mpi/source.h"

#include <elfutils/libdwfl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* The standard search for debug files would also ask servers on the network. */
static const Dwfl_Callbacks callbacks = {.find_elf = dwfl_linux_proc_find_elf,
                                         .find_debuginfo = dwfl_build_id_find_debuginfo};

static Dwfl_Module *find_module(struct sources *sources, Dwarf_Addr address)
{
    Dwfl_Module *module = sources->modules ? dwfl_addrmodule(sources->modules, address) : NULL;
    if (module)
        return module;
    sources_close(sources);
    sources->modules = dwfl_begin(&callbacks);
    if (!sources->modules || dwfl_linux_proc_report(sources->modules, getpid()) != 0 ||
        dwfl_report_end(sources->modules, NULL, NULL) != 0) {
        sources_close(sources);
        return NULL;
    }
    return dwfl_addrmodule(sources->modules, address);
}

/* dwfl_module_getsrc() needs .debug_aranges, which Clang leaves out. */
static Dwarf_Line *find_line(Dwfl_Module *module, Dwarf_Addr address)
{
    Dwarf_Addr bias;
    for (Dwarf_Die *unit = NULL; (unit = dwfl_module_nextcu(module, unit, &bias));)
        if (dwarf_haspc(unit, address - bias) > 0)
            return dwarf_getsrc_die(unit, address - bias);
    return NULL;
}

void sources_locate(struct sources *sources, const void *caller, char place[SOURCE_PLACE_SIZE])
{
    /* The return address itself may belong to the next line. */
    Dwarf_Addr address = (uintptr_t)caller - 1, bias = 0;
    Dwfl_Module *module = find_module(sources, address);
    Dwarf_Line *line = module ? find_line(module, address) : NULL;
    const char *file = line ? dwarf_linesrc(line, NULL, NULL) : NULL;
    int number = 0;
    if (file && dwarf_lineno(line, &number) == 0) {
        snprintf(place, SOURCE_PLACE_SIZE, "%s:%d", basename(file), number);
    } else if (module) {
        const char *object = dwfl_module_info(module, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
        const char *function = dwfl_module_addrname(module, address);
        dwfl_module_getelf(module, &bias);
        snprintf(place, SOURCE_PLACE_SIZE, "%s (%s+0x%" PRIx64 ")", function ? function : "?",
                 basename(object), address - bias);
    } else {
        snprintf(place, SOURCE_PLACE_SIZE, "0x%" PRIx64, address);
    }
}

void sources_close(struct sources *sources)
{
    dwfl_end(sources->modules);
    sources->modules = NULL;
}
