/* From a return address to a place in the program, through its debug information. */
#ifndef AGENTS_MPI_SOURCE_H
#define AGENTS_MPI_SOURCE_H

enum { SOURCE_PLACE_SIZE = 256 };

/* Zeroed, it is ready. It reads nothing until it is asked. */
struct sources {
    struct Dwfl *modules;
};

/* Gives FILE:LINE, or failing that FUNCTION (OBJECT+0xOFFSET). */
void sources_locate(struct sources *sources, const void *caller, char place[SOURCE_PLACE_SIZE]);
void sources_close(struct sources *sources);

#endif
