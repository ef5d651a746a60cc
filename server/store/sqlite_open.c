#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/store/sqlite.h"

enum { BUSY_TIMEOUT_MS = 2000 };

/* Snapshots hold applications' state, so the folders are not for everyone to read. */
static bool make_folders_above(struct sqlite_store *self, char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        bool there = mkdir(path, 0750) == 0 || errno == EEXIST;
        *slash = '/';
        if (!there)
            return sql_fail(&self->sql, "%s", strerror(errno));
    }
    return true;
}

/* The lock is on the folder itself: it leaves no file behind, and ends with the process. */
static bool lock_folder(struct sqlite_store *self, const char *folder)
{
    self->folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (self->folder >= 0 && flock(self->folder, LOCK_EX | LOCK_NB) == 0)
        return true;
    return sql_fail(&self->sql, "%s",
                    errno == EWOULDBLOCK ? "another server is using it" : strerror(errno));
}

static bool open_database(struct sqlite_store *self, const char *folder, enum store_access mode)
{
    char path[PATH_MAX];
    /* With "./" in front, a folder that is called "file:x" is not taken for a URI. */
    if (snprintf(path, sizeof path, "%s%s/stillpoint.db", folder[0] == '/' ? "" : "./", folder) >=
        (int)sizeof path)
        return sql_fail(&self->sql, "%s", strerror(ENAMETOOLONG));
    bool writing = mode == STORE_WRITE;
    if (writing && !(make_folders_above(self, path) && lock_folder(self, folder)))
        return false;
    if (!writing && access(path, R_OK) != 0)
        return sql_fail(&self->sql, "%s", errno == ENOENT ? "there is none" : strerror(errno));

    int flags = writing ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY;
    if (sqlite3_open_v2(path, &self->database, flags | SQLITE_OPEN_NOMUTEX, NULL) != SQLITE_OK)
        return sqlite_failed(self);
    sqlite3_busy_timeout(self->database, BUSY_TIMEOUT_MS);
    if (!sqlite_check_schema(self, mode)) {
        /* Closing would otherwise fold the log into a database that is not ours to change. */
        sqlite3_db_config(self->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
        return false;
    }
    return !writing || sqlite_upgrade_schema(self);
}

struct store *store_open_sqlite(const char *folder, enum store_access access,
                                struct store_error *error)
{
    if (strstr(folder, "://")) {
        *error =
            (struct store_error){.message = "the store's folder cannot be a URL; a database is "
                                            "given with --store, or as \"store\" in the config"};
        return NULL;
    }
    struct sqlite_store *self = calloc(1, sizeof *self);
    if (self) {
        self->sql = (struct sql){.store.operations = &sql_operations, .driver = &sqlite_driver};
        self->folder = -1;
        snprintf(self->sql.store.place, sizeof self->sql.store.place, "%s", folder);
        if (open_database(self, folder, access))
            return &self->sql.store;
    }
    snprintf(error->message, sizeof error->message, "cannot open the store in %.240s: %.240s",
             folder, self ? self->sql.store.error.message : "out of memory");
    if (self)
        sqlite_driver.close(&self->sql);
    return NULL;
}
