#include "board.h"

#include <avr/eeprom.h>
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <util/atomic.h>

#define BAUD 38400
#include <util/setbaud.h>

#define FIRST_SERVO_PIN _BV(PD2)
#define SERVO_PINS (_BV(PD2) | _BV(PD3) | _BV(PD4) | _BV(PD5) | _BV(PD6))
#define POWER_PIN _BV(PB0)
#define STOP_PIN _BV(PB1)
#define CURRENT_CHANNEL 0
#define RAIL_CHANNEL 1
#define BOOTS_ADDRESS ((uint16_t *)0)

/* The servos take turns, in five slots of 4 ms. Timer 1 counts half microseconds. */
#define COUNTS_PER_US 2
#define SLOT_US 4000
#define PULSE_LAG 2 /* A pulse's first edge takes this many counts longer to make than its last. */

/* Indices are bytes, so they wrap by themselves. If a queue overflows, a CRC fails. */
struct queue {
    volatile uint8_t bytes[256];
    volatile uint8_t head;
    volatile uint8_t tail;
};

static struct queue received, to_send;
static volatile uint8_t ticks;
static volatile uint16_t width_counts[SERVOS];

uint8_t board_init(void)
{
    /* After a watchdog reset the watchdog still runs, at 16 ms, until this flag is cleared.
     * Most bootloaders clear it first, and then the cause reads as a plain boot. */
    uint8_t reason = MCUSR & _BV(WDRF) ? REASON_WATCHDOG : REASON_BOOT;
    MCUSR = 0;
    wdt_enable(WDTO_120MS);

    PORTB = STOP_PIN; /* Pulled up, so that a broken wire is a stop. */
    DDRB = POWER_PIN;
    PORTD = 0;
    DDRD = SERVO_PINS;

    TCCR0A = _BV(WGM01);
    OCR0A = F_CPU / 64 / 1000 - 1;
    TCCR0B = _BV(CS01) | _BV(CS00);
    TIMSK0 = _BV(OCIE0A);

    TCCR1A = 0;
    TCCR1B = _BV(WGM12) | _BV(CS11);
    OCR1A = SLOT_US * COUNTS_PER_US - 1;
    OCR1B = CEILING_PULSE_US * COUNTS_PER_US; /* At zero it would clip the first pulse. */
    TIMSK1 = _BV(OCIE1A) | _BV(OCIE1B);

    ADMUX = _BV(REFS0) | CURRENT_CHANNEL;
    ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);

    UCSR0A = USE_2X << U2X0;
    UBRR0 = UBRR_VALUE;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);

    set_sleep_mode(SLEEP_MODE_IDLE);
    sleep_enable();
    sei();
    return reason;
}

uint16_t board_count_boot(void)
{
    uint16_t boots = eeprom_read_word(BOOTS_ADDRESS) + 1;
    eeprom_update_word(BOOTS_ADDRESS, boots);
    return boots;
}

/* Time */

ISR(TIMER0_COMPA_vect)
{
    ticks++;
}

void board_await_tick(void)
{
    static uint8_t seen;
    while (seen == ticks)
        sleep_cpu(); /* A tick that slips in just before this is made up for at the next. */
    seen++;
}

void board_feed_watchdog(void)
{
    wdt_reset();
}

/* Pins */

ISR(TIMER1_COMPA_vect)
{
    static uint8_t servo, pin = FIRST_SERVO_PIN;
    uint16_t width = width_counts[servo];
    if (width != NO_PULSE) {
        /* Timed from now, so another interrupt that delayed this one does not shorten it. */
        PORTD |= pin;
        OCR1B = TCNT1 + width - PULSE_LAG;
    }
    pin <<= 1;
    if (++servo == SERVOS) {
        servo = 0;
        pin = FIRST_SERVO_PIN;
    }
}

/* A pulse under way always ends on time: a servo would take a clipped one for a position. */
ISR(TIMER1_COMPB_vect)
{
    PORTD &= ~SERVO_PINS;
}

void board_output(bool power, const uint16_t pulse_us[SERVOS])
{
    if (power)
        PORTB |= POWER_PIN;
    else
        PORTB &= ~POWER_PIN;
    for (uint8_t i = 0; i < SERVOS; i++) {
        uint16_t width = pulse_us[i] * COUNTS_PER_US;
        ATOMIC_BLOCK(ATOMIC_FORCEON) { width_counts[i] = width; }
    }
}

/* The two analogue inputs take turns, so that nothing waits for the converter. */
struct senses board_sense(void)
{
    static struct senses senses;
    if (ADMUX & RAIL_CHANNEL)
        senses.rail = ADC;
    else
        senses.current = ADC;
    ADMUX ^= RAIL_CHANNEL;
    ADCSRA |= _BV(ADSC);
    senses.stop_closed = !(PINB & STOP_PIN);
    return senses;
}

/* The serial line */

ISR(USART_RX_vect)
{
    received.bytes[received.head++] = UDR0;
}

bool board_receive(uint8_t *byte)
{
    if (received.tail == received.head)
        return false;
    *byte = received.bytes[received.tail++];
    return true;
}

ISR(USART_UDRE_vect)
{
    if (to_send.tail == to_send.head)
        UCSR0B &= ~_BV(UDRIE0);
    else
        UDR0 = to_send.bytes[to_send.tail++];
}

void board_send(uint8_t byte)
{
    to_send.bytes[to_send.head] = byte;
    to_send.head++;
    UCSR0B |= _BV(UDRIE0);
}
