/* Lists of structs that have `previous` and `next`. The head's `previous` is the tail. */
#ifndef AGENTS_CORE_LIST_H
#define AGENTS_CORE_LIST_H

#define LIST_APPEND(head, item)                                                                    \
    do {                                                                                           \
        (item)->next = NULL;                                                                       \
        (item)->previous = (head) ? (head)->previous : (item);                                     \
        *((head) ? &(head)->previous->next : &(head)) = (item);                                    \
        (head)->previous = (item);                                                                 \
    } while (0)

#define LIST_UNLINK(head, item)                                                                    \
    do {                                                                                           \
        ((item)->next ? (item)->next : (head))->previous = (item)->previous;                       \
        *((head) == (item) ? &(head) : &(item)->previous->next) = (item)->next;                    \
    } while (0)

#endif
