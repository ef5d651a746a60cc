/* One spelling for JSON values that mean the same: 5, 5.0 and "5", or objects in another order. */
#ifndef DETECTORS_RULES_CANONICAL_H
#define DETECTORS_RULES_CANONICAL_H

#include <stdio.h>

#include "value.h"

/* False if memory ran out, or if the value holds a number that cannot be read exactly. */
bool canonical_write(FILE *file, struct value value);

#endif
