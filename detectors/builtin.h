/* The detectors that come with Stillpoint. None has settings or state. */
#ifndef DETECTORS_BUILTIN_H
#define DETECTORS_BUILTIN_H

#include <stillpoint/detector.h>

extern const still_detector deadlock_detector;
extern const still_detector termination_detector;
extern const still_detector garbage_detector;
extern const still_detector totals_detector;

#endif
