/* The guard's rules. All of its state is one value, and nothing here touches a register. */
#ifndef GUARD_H
#define GUARD_H

#include "monitor.h"
#include "protocol.h"

struct guard {
    /* What the board must put on its pins. */
    bool power;
    uint16_t pulse_us[SERVOS];

    uint8_t stopped; /* Why it is disarmed; REASON_NONE while it is armed. */
    uint32_t token;
    uint8_t sequence; /* Of the last command obeyed. */
    uint8_t statuses;
    struct limits limits;
    struct monitor monitor;

    uint16_t target_us[SERVOS];
    uint16_t travel[SERVOS]; /* Distance that a servo may yet move, in nanoseconds of pulse. */
    uint16_t silent_ms;
    uint16_t sustained_ms;
    uint8_t peak_score;
    uint32_t away_ms;
};

/* `boots` must differ from one start to the next, so that no token ever comes twice. */
void guard_init(struct guard *guard, uint16_t boots, uint8_t reason);
void guard_obey(struct guard *guard, const struct command *command, uint8_t size);
void guard_tick(struct guard *guard, const struct senses *senses); /* Once a millisecond. */
struct status guard_status(struct guard *guard);

#endif
