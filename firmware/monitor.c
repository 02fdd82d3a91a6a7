#include "monitor.h"

#define SENSOR_ZERO 512
#define SENSOR_OFFSET 16   /* 420 mA: further than this from zero with the power off is a fault. */
#define SENSOR_REVERSE 32  /* Further below zero is a broken wire, or a sensor put in backwards. */
#define HALF_MA_PER_COUNT 53
#define MEAN_MS 32

#define RAIL_DEAD 205 /* 2.0 V */
#define RAIL_GOOD 358 /* 3.5 V */

#define STOP_MS 3
#define SENSOR_MS 20
#define NO_SUPPLY_MS 60
#define RAIL_DRAIN_MS 300
#define CALM_MS 200
#define LONGEST_MS 1000

void monitor_init(struct monitor *monitor)
{
    *monitor = (struct monitor){.zero = SENSOR_ZERO, .sum = SENSOR_ZERO * MEAN_MS};
}

static uint8_t suspect(const struct senses *senses, bool power)
{
    if (!senses->stop_closed)
        return REASON_STOP;
    if (power) {
        /* Servos that lose their supply would leap to the current pulse when it came back. */
        if (senses->rail < RAIL_GOOD)
            return REASON_NO_SUPPLY;
        return senses->current < SENSOR_ZERO - SENSOR_REVERSE ? REASON_CURRENT_SENSOR : REASON_NONE;
    }
    if (senses->rail > RAIL_DEAD)
        return REASON_RAIL_LIVE;
    if (senses->current < SENSOR_ZERO - SENSOR_OFFSET)
        return REASON_CURRENT_SENSOR;
    return senses->current > SENSOR_ZERO + SENSOR_OFFSET ? REASON_CURRENT_SENSOR : REASON_NONE;
}

static uint16_t milliamps(const struct monitor *monitor, uint16_t reading)
{
    return reading > monitor->zero ? (reading - monitor->zero) * HALF_MA_PER_COUNT / 2 : 0;
}

void monitor_tick(struct monitor *monitor, const struct senses *senses, bool power)
{
    uint8_t suspicion = suspect(senses, power);
    if (suspicion != monitor->suspicion)
        monitor->for_ms = 0;
    else if (monitor->for_ms < LONGEST_MS)
        monitor->for_ms++;
    monitor->suspicion = suspicion;

    monitor->sum += senses->current - monitor->sum / MEAN_MS;
    monitor->now_ma = milliamps(monitor, senses->current);
    monitor->mean_ma = milliamps(monitor, monitor->sum / MEAN_MS);
}

uint8_t monitor_hindrance(const struct monitor *monitor)
{
    static const uint16_t patience_ms[] = {
        [REASON_STOP] = STOP_MS,
        [REASON_CURRENT_SENSOR] = SENSOR_MS,
        [REASON_RAIL_LIVE] = RAIL_DRAIN_MS,
        [REASON_NO_SUPPLY] = NO_SUPPLY_MS,
    };
    return monitor->for_ms >= patience_ms[monitor->suspicion] ? monitor->suspicion : REASON_NONE;
}

bool monitor_tare(struct monitor *monitor)
{
    if (monitor->suspicion != REASON_NONE || monitor->for_ms < CALM_MS)
        return false;
    monitor->zero = monitor->sum / MEAN_MS;
    return true;
}
