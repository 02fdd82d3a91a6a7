/* What the Pi and the guard say to each other, and the ceilings that no message can raise.
 * docs/guard.md describes it; regrasp_edge/orthosis/protocol.py is the other end. */
#ifndef PROTOCOL_H
#define PROTOCOL_H

#include <stdint.h>

#define PROTOCOL_VERSION 1
#define SERVOS 5
#define NO_PULSE 0

#define FLOOR_PULSE_US 500
#define CEILING_PULSE_US 2500
#define CEILING_SPEED_US_PER_S 2000
#define CEILING_AWAY_S 120
#define CEILING_CURRENT_MA 5000

enum kind { KIND_STATUS, KIND_ARM, KIND_DRIVE, KIND_DISARM };

enum reason {
    REASON_NONE,
    REASON_BOOT,
    REASON_WATCHDOG,
    REASON_DISARMED,
    REASON_EXPIRED,
    REASON_STOP,
    REASON_PEAK_CURRENT,
    REASON_SUSTAINED_CURRENT,
    REASON_AWAY_TOO_LONG,
    REASON_CURRENT_SENSOR,
    REASON_RAIL_LIVE,
    REASON_NO_SUPPLY,
    REASON_BAD_LIMITS,
    REASON_BAD_TARGET,
};

/* The AVR is little-endian and pads nothing, so these are the bytes on the wire. */

struct header {
    uint8_t version;
    uint8_t sequence;
    uint8_t kind;
};

struct servo_limits {
    uint16_t min_us;
    uint16_t max_us;
    uint16_t rest_us;
    uint16_t speed_us_per_s;
};

struct limits {
    uint8_t servos;
    uint8_t away_s;
    uint16_t sustained_ma;
    uint16_t peak_ma;
    struct servo_limits servo[SERVOS];
};

struct arm {
    uint32_t token;
    struct limits limits;
};

struct drive {
    uint16_t target_us[SERVOS]; /* Power is on while any servo has a pulse. */
};

struct command {
    struct header header;
    union {
        struct arm arm;
        struct drive drive;
    };
};

struct status {
    struct header header;
    uint32_t token;
    uint8_t stopped;   /* Why the guard is disarmed; REASON_NONE while it is armed. */
    uint8_t hindrance; /* What would keep it from arming now. */
    uint8_t power;
    uint16_t current_ma;
};

#endif
