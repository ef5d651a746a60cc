/*
 * The subcommands of `stillpoint`. Each gets its own name as argv[0] and returns the exit status.
 * SIGPIPE is ignored, and main() turns a failed write to standard output into an error.
 */
#ifndef SERVER_CLI_COMMANDS_H
#define SERVER_CLI_COMMANDS_H

/* Running */
int command_serve(int argc, char **argv);
int command_demo(int argc, char **argv);
int command_mpi(int argc, char **argv);
int command_certs(int argc, char **argv);
int command_postgres(int argc, char **argv);
int command_migrate(int argc, char **argv);

/* Reading snapshots */
int command_check(int argc, char **argv);
int command_export(int argc, char **argv);
int command_audit(int argc, char **argv);
int command_trace(int argc, char **argv);

/* Asking a server */
int command_status(int argc, char **argv);
int command_watch(int argc, char **argv);
int command_snapshot(int argc, char **argv);
int command_wait(int argc, char **argv);
int command_incidents(int argc, char **argv);
int command_acknowledge(int argc, char **argv);
int command_forget(int argc, char **argv);
int command_silence(int argc, char **argv);
int command_alert_test(int argc, char **argv);

#endif
