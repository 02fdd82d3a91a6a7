/* Judges the stop contact, the servo rail and the current sensor, once a millisecond. */
#ifndef MONITOR_H
#define MONITOR_H

#include <stdbool.h>
#include <stdint.h>

#include "protocol.h"

/* Readings are counts of the 10-bit converter, against 5 V. */
struct senses {
    bool stop_closed;
    uint16_t current; /* An ACS712-05B: 2.5 V at no current, and 185 mV more for each ampere. */
    uint16_t rail;    /* Half of the servo rail's voltage. */
};

struct monitor {
    uint8_t suspicion; /* What looks wrong at this instant, or REASON_NONE, */
    uint16_t for_ms;   /* and for how long it has looked so. */
    uint16_t zero;     /* The sensor's reading at no current. */
    uint16_t sum;      /* Its running mean, times MEAN_MS. */
    uint16_t now_ma;
    uint16_t mean_ma;
};

void monitor_init(struct monitor *monitor);
void monitor_tick(struct monitor *monitor, const struct senses *senses, bool power);

/* The fault that has lasted long enough to be believed, or REASON_NONE. */
uint8_t monitor_hindrance(const struct monitor *monitor);

/* If all has been well for long enough, take the sensor's zero and return true. */
bool monitor_tare(struct monitor *monitor);

#endif
