#include "guard.h"

#include <string.h>

#define EXPIRY_MS 400
#define SUSTAINED_MS 3000 /* The Pi backs off long before this. */

/* A millisecond over the peak limit scores 2, and one under it takes 1 away. So a steady stall
 * trips in 30 ms, a stall that draws in bursts trips later, and a motor's inrush does not. */
#define PEAK_SCORE 60

void guard_init(struct guard *guard, uint16_t boots, uint8_t reason)
{
    *guard = (struct guard){.stopped = reason, .token = (uint32_t)boots << 16};
    monitor_init(&guard->monitor);
}

static bool armed(const struct guard *guard)
{
    return guard->stopped == REASON_NONE;
}

static void stop(struct guard *guard, uint8_t reason)
{
    guard->power = false;
    memset(guard->pulse_us, NO_PULSE, sizeof guard->pulse_us);
    guard->stopped = reason;
    guard->token++;
}

static bool within(uint16_t value, uint16_t low, uint16_t high)
{
    return low <= value && value <= high;
}

static bool under_ceilings(const struct limits *limits)
{
    if (!within(limits->servos, 1, SERVOS) || !within(limits->away_s, 1, CEILING_AWAY_S) ||
        !within(limits->peak_ma, limits->sustained_ma, CEILING_CURRENT_MA))
        return false;
    for (uint8_t i = 0; i < limits->servos; i++) {
        const struct servo_limits *servo = &limits->servo[i];
        if (!within(servo->min_us, FLOOR_PULSE_US, servo->rest_us) ||
            !within(servo->max_us, servo->rest_us, CEILING_PULSE_US) ||
            !within(servo->speed_us_per_s, 1, CEILING_SPEED_US_PER_S))
            return false;
    }
    return true;
}

static void arm(struct guard *guard, const struct command *command)
{
    if (command->arm.token != guard->token || !monitor_tare(&guard->monitor))
        return;
    if (!under_ceilings(&command->arm.limits)) {
        stop(guard, REASON_BAD_LIMITS);
        return;
    }
    guard->limits = command->arm.limits;
    guard->stopped = REASON_NONE;
    guard->sequence = command->header.sequence;
    guard->silent_ms = 0;
    guard->sustained_ms = 0;
    guard->peak_score = 0;
    guard->away_ms = 0;
}

static bool target_allowed(const struct guard *guard, uint8_t i, uint16_t target_us)
{
    const struct servo_limits *servo = &guard->limits.servo[i];
    /* A servo dropped away from rest would leap there when it was next given a pulse. */
    if (target_us == NO_PULSE)
        return guard->pulse_us[i] == NO_PULSE || guard->pulse_us[i] == servo->rest_us;
    return i < guard->limits.servos && within(target_us, servo->min_us, servo->max_us);
}

static void drive(struct guard *guard, const struct command *command)
{
    if ((int8_t)(command->header.sequence - guard->sequence) <= 0)
        return; /* An echo of the past is no sign of life. */
    guard->sequence = command->header.sequence;
    guard->silent_ms = 0;
    guard->power = false;
    for (uint8_t i = 0; i < SERVOS; i++) {
        uint16_t target_us = command->drive.target_us[i];
        if (!target_allowed(guard, i, target_us)) {
            stop(guard, REASON_BAD_TARGET);
            return;
        }
        guard->target_us[i] = target_us;
        if (target_us == NO_PULSE) {
            guard->pulse_us[i] = NO_PULSE;
            continue;
        }
        guard->power = true;
        if (guard->pulse_us[i] == NO_PULSE) /* No limit slows a first pulse, so it is rest. */
            guard->pulse_us[i] = guard->limits.servo[i].rest_us;
    }
}

void guard_obey(struct guard *guard, const struct command *command, uint8_t size)
{
    const struct header *header = &command->header;
    if (size < sizeof *header || header->version != PROTOCOL_VERSION)
        return;
    size -= sizeof *header;
    if (!armed(guard)) {
        if (header->kind == KIND_ARM && size == sizeof command->arm)
            arm(guard, command);
    } else if (header->kind == KIND_DISARM) {
        stop(guard, REASON_DISARMED);
    } else if (header->kind == KIND_DRIVE && size == sizeof command->drive) {
        drive(guard, command);
    }
}

/* Move each pulse a millisecond's worth towards its target. Return whether any is away. */
static bool slew(struct guard *guard)
{
    bool away = false;
    for (uint8_t i = 0; i < SERVOS; i++) {
        if (guard->pulse_us[i] == NO_PULSE)
            continue;
        guard->travel[i] += guard->limits.servo[i].speed_us_per_s;
        for (; guard->travel[i] >= 1000; guard->travel[i] -= 1000) {
            if (guard->pulse_us[i] < guard->target_us[i])
                guard->pulse_us[i]++;
            else if (guard->pulse_us[i] > guard->target_us[i])
                guard->pulse_us[i]--;
        }
        away |= guard->pulse_us[i] != guard->limits.servo[i].rest_us;
    }
    return away;
}

static uint8_t judge_current(struct guard *guard)
{
    if (guard->monitor.now_ma > guard->limits.peak_ma)
        guard->peak_score += 2;
    else if (guard->peak_score > 0)
        guard->peak_score--;
    if (guard->peak_score >= PEAK_SCORE)
        return REASON_PEAK_CURRENT;

    bool straining = guard->monitor.mean_ma > guard->limits.sustained_ma;
    guard->sustained_ms = straining ? guard->sustained_ms + 1 : 0;
    return guard->sustained_ms >= SUSTAINED_MS ? REASON_SUSTAINED_CURRENT : REASON_NONE;
}

static uint8_t supervise(struct guard *guard)
{
    uint8_t hindrance = monitor_hindrance(&guard->monitor);
    if (hindrance != REASON_NONE)
        return hindrance;
    if (++guard->silent_ms >= EXPIRY_MS)
        return REASON_EXPIRED;
    guard->away_ms = slew(guard) ? guard->away_ms + 1 : 0;
    if (guard->away_ms >= guard->limits.away_s * 1000UL)
        return REASON_AWAY_TOO_LONG;
    return judge_current(guard);
}

void guard_tick(struct guard *guard, const struct senses *senses)
{
    monitor_tick(&guard->monitor, senses, guard->power);
    if (!armed(guard))
        return;
    uint8_t reason = supervise(guard);
    if (reason != REASON_NONE)
        stop(guard, reason);
}

struct status guard_status(struct guard *guard)
{
    return (struct status){
        .header = {PROTOCOL_VERSION, guard->statuses++, KIND_STATUS},
        .token = guard->token,
        .stopped = guard->stopped,
        .hindrance = monitor_hindrance(&guard->monitor),
        .power = guard->power,
        .current_ma = guard->monitor.mean_ma,
    };
}
