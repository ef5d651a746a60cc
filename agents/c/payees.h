/* The links that still_step_stamp() opens for itself, one for each name and flags. */
#ifndef AGENTS_C_PAYEES_H
#define AGENTS_C_PAYEES_H

enum { PAYEE_BUCKETS = 64 };

/* Chains only grow, at the head, so looking one up takes no lock. */
struct payees {
    _Atomic(struct payee *) chains[PAYEE_BUCKETS];
};

/* The links themselves go with the process's other streams. */
void payees_free(struct payees *payees);

#endif
