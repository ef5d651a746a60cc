/* After a round: retires the streams that nobody needs, and folds the records of those that left.
 */
#ifndef SERVER_CORE_TIDY_H
#define SERVER_CORE_TIDY_H

#include "server/core/survey.h"

/* Afterwards the survey is fit only to be freed. */
void tidy_run(struct survey *survey);

#endif
