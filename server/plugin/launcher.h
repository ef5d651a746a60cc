/*
 * The first code to run in a plugin's process: the command itself, started again as
 *
 *     stillpoint --run-detector PARENT FOLDER library|program WORD...
 *
 * It ties its life to its parent's, and then becomes the program, or loads the shared object and
 * speaks a program's lines on its behalf.
 *
 * On LAUNCHER_GREETING it writes one byte, which says whether findings are alarms, then the reason
 * if the plugin is refused, and closes it.
 */
#ifndef SERVER_PLUGIN_LAUNCHER_H
#define SERVER_PLUGIN_LAUNCHER_H

#define LAUNCHER_OPTION "--run-detector"
#define LAUNCHER_SETTINGS "STILLPOINT_SETTINGS"

enum { LAUNCHER_GREETING = 3, LAUNCHER_ALARM = 'a', LAUNCHER_FINDING = 'f' };
/* Places in the arguments. */
enum { LAUNCHER_PARENT = 2, LAUNCHER_FOLDER, LAUNCHER_TYPE, LAUNCHER_WORDS };

/* Takes main()'s arguments, and returns its status. */
int launcher_main(int argc, char **argv);

#endif
