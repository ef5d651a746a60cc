#include "server/cli/audit.h"

static bool add_line(void *lines, const struct audit_record *record, struct json_document *body)
{
    (void)body;
    struct json_writer *writer = lines;
    audit_record_write(writer, record);
    json_end_line(writer);
    return !writer->text.failed;
}

static void print_lines(void *lines)
{
    struct json_writer *writer = lines;
    fputs(text_string(&writer->text), stdout);
    text_clear(&writer->text);
}

int audit_command_export(int argc, char **argv)
{
    const struct command_usage usage = {
        .name = "audit export",
        .description = "Prints the audit's records as JSON Lines, each with the very bytes that "
                       "were\nhashed. It stops at a record that was tampered with, and exits 1.",
        .options = (const struct command_option[]){{0}},
    };
    struct audit_source source;
    struct json_writer lines = {0};
    audit_parse(&source, usage, argc, argv);
    int status = audit_open(&source) ? 0 : COMMAND_FAILED;
    EACH_CHAIN (name, &source) {
        struct audit_verification verification = {
            .application = name, .visit = add_line, .rest = print_lines, .context = &lines};
        if (status == 0 && command_flush())
            status = audit_walk(&source, &verification, stderr);
    }
    text_free(&lines.text);
    audit_close(&source);
    return status;
}
