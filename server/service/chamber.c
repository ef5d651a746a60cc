#include "server/service/chamber.h"

#include <stdlib.h>

/* Freeing a panel waits for processes, which the loop must not. */
struct dismissal {
    struct job job;
    struct panel *panel;
    struct chamber *chamber;
};

static void dismiss(struct job *job)
{
    panel_free(((struct dismissal *)job)->panel);
}

static void on_dismissed(struct job *job)
{
    ((struct dismissal *)job)->chamber->dismissals--;
    free(job);
}

static void dismiss_panel(struct chamber *chamber, struct dismissal *dismissal)
{
    *dismissal =
        (struct dismissal){{.run = dismiss, .done = on_dismissed}, chamber->panel, chamber};
    chamber->panel = NULL;
    chamber->dismissals++;
    workers_submit(chamber->thread, &dismissal->job);
}

bool chamber_vacate(struct chamber *chamber)
{
    bool has_plugins = chamber->panel && chamber->panel->plugin_count;
    struct dismissal *dismissal = has_plugins ? malloc(sizeof *dismissal) : NULL;
    if (dismissal)
        dismiss_panel(chamber, dismissal);
    return !has_plugins && chamber->dismissals == 0;
}

bool chamber_refresh(struct chamber *chamber, const struct config_application *settings,
                     struct event_base *base)
{
    if (chamber->current)
        return true;
    if (settings->plugins.count && !chamber->thread &&
        !(chamber->thread = workers_new(base, "plugins", 1)))
        return false;
    struct dismissal *dismissal = malloc(sizeof *dismissal);
    struct panel *panel = dismissal ? panel_new(settings, PLUGIN_LIVE) : NULL;
    if (!panel) {
        free(dismissal);
        return false;
    }
    if (chamber->panel && chamber->panel->plugin_count) {
        panel_inherit(panel, chamber->panel);
        dismiss_panel(chamber, dismissal);
    } else {
        panel_free(chamber->panel);
        free(dismissal);
    }
    chamber->panel = panel;
    chamber->current = true;
    return true;
}

void chamber_submit(struct chamber *chamber, struct workers *shared, struct job *job)
{
    workers_submit(chamber->panel->plugin_count ? chamber->thread : shared, job);
}

void chamber_drain(struct chamber *chamber)
{
    if (chamber->thread)
        workers_drain(chamber->thread);
}

void chamber_close(struct chamber *chamber)
{
    /* In this order: the end of the thread would kill the plugins before they could close. */
    panel_free(chamber->panel);
    workers_free(chamber->thread);
}
