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

static void sqlite_close(struct store *store)
{
    struct sqlite_store *self = sqlite_of(store);
    sqlite_free_statements(self);
    sqlite3_close(self->database);
    if (self->folder >= 0)
        close(self->folder);
    free(self);
}

static const struct store_operations operations = {
    .write = sqlite_write,
    .applications = sqlite_applications,
    .baselines = sqlite_baselines,
    .rounds = sqlite_rounds,
    .incidents = sqlite_incidents,
    .events = sqlite_events,
    .alerts = sqlite_alerts,
    .silences = sqlite_silences,
    .last_incident_id = sqlite_last_incident_id,
    .audit_chains = sqlite_audit_chains,
    .audit_head = sqlite_audit_head,
    .audit_records = sqlite_audit_records,
    .close = sqlite_close,
};

/* Snapshots hold applications' state, so the folders are not for everyone to read. */
static bool make_folders_above(struct sqlite_store *self, char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        bool there = mkdir(path, 0750) == 0 || errno == EEXIST;
        *slash = '/';
        if (!there)
            return sqlite_fail(self, "%s", strerror(errno));
    }
    return true;
}

/* The lock is on the folder itself: it leaves no file behind, and ends with the process. */
static bool lock_folder(struct sqlite_store *self, const char *folder)
{
    self->folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (self->folder >= 0 && flock(self->folder, LOCK_EX | LOCK_NB) == 0)
        return true;
    return sqlite_fail(self, "%s",
                       errno == EWOULDBLOCK ? "another server is using it" : strerror(errno));
}

static bool open_database(struct sqlite_store *self, const char *folder, enum store_access mode)
{
    char path[PATH_MAX];
    /* With "./" in front, a folder that is called "file:x" is not taken for a URI. */
    if (snprintf(path, sizeof path, "%s%s/stillpoint.db", folder[0] == '/' ? "" : "./", folder) >=
        (int)sizeof path)
        return sqlite_fail(self, "%s", strerror(ENAMETOOLONG));
    bool writing = mode == STORE_WRITE;
    if (writing && !(make_folders_above(self, path) && lock_folder(self, folder)))
        return false;
    if (!writing && access(path, R_OK) != 0)
        return sqlite_fail(self, "%s", errno == ENOENT ? "there is none" : strerror(errno));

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
    struct sqlite_store *self = calloc(1, sizeof *self);
    if (self) {
        self->store.operations = &operations;
        self->folder = -1;
        if (open_database(self, folder, access))
            return &self->store;
    }
    snprintf(error->message, sizeof error->message, "cannot open the store in %.240s: %.240s",
             folder, self ? self->store.error.message : "out of memory");
    if (self)
        sqlite_close(&self->store);
    return NULL;
}
