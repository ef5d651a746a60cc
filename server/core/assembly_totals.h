/* The names of kinds and totals, the books, and what each total is held to. */
#ifndef SERVER_CORE_ASSEMBLY_TOTALS_H
#define SERVER_CORE_ASSEMBLY_TOTALS_H

#include "server/core/assembly.h"

/* Gathers every name, before anything that uses one is written. */
void assembly_learn_terms(struct assembly *assembly);
/* A wait may be all that still names the kind of a message whose sender is gone. */
void assembly_learn_kind(struct assembly *assembly, struct wire_span kind);
still_name assembly_term_name(struct assembly *assembly, wire_tag tag);
/* For the latest process. */
void assembly_add_books(struct assembly *assembly, const struct wire_books *books);
/* Counts an amount that is pending or lost. */
void assembly_count_amount(struct assembly *assembly, wire_tag total, wire_amount amount);
/* Comes last. Re-basing needs `whole`: all books are in, and none is in doubt. */
void assembly_add_expected(struct assembly *assembly, bool whole);
void assembly_free_terms(struct assembly *assembly);

#endif
