/* The files of the page, which bundle.cmake builds into the server. */
#ifndef SERVER_WEB_FILES_H
#define SERVER_WEB_FILES_H

#include <stddef.h>

struct web_file {
    const char *path; /* From the root of the server. */
    const char *type;
    const unsigned char *bytes;
    size_t size;
};

/* Ends with a NULL path. There is always a "/", if only to say that the page is left out. */
extern const struct web_file web_files[];

#endif
