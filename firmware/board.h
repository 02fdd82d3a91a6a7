/* The ATmega328P at 16 MHz, as on an Arduino Uno or Nano.
 *
 *   D2 to D6   servo pulses          A0   current sensor, pulled down
 *   D8         power switch, high    A1   servo rail, halved
 *   D9         stop contact, normally closed to ground
 */
#ifndef BOARD_H
#define BOARD_H

#include "monitor.h"

/* Start with everything off and the watchdog running. Return why the chip was reset. */
uint8_t board_init(void);
uint16_t board_count_boot(void);

/* Sleep until a millisecond has passed that has not been accounted for. */
void board_await_tick(void);
void board_feed_watchdog(void);

struct senses board_sense(void);
void board_output(bool power, const uint16_t pulse_us[SERVOS]);

bool board_receive(uint8_t *byte);
void board_send(uint8_t byte);

#endif
