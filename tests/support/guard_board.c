/* The guard's circuit around a simulated ATmega328P, as a library for guard_sim.py. */
#include <stdlib.h>
#include <string.h>

#include "avr_adc.h"
#include "avr_extint.h"
#include "avr_uart.h"
#include "sim_avr.h"
#include "sim_hex.h"

#define CYCLES_PER_US 16
#define FLASH_WORDS 16384
#define POWER_BIT 0x01
#define STOP_BIT 0x02
#define SERVO_BITS 0x7C

enum { PINB = 0x23, DDRB, PORTB, DDRD = 0x2A, PORTD };

/* What a test may change at any time. */
struct circuit {
    int stop_pressed;
    int switch_welded;
    int supply_mv;
    int load_ma;   /* Drawn while the rail is live. */
    int sensor_mv; /* The current sensor's output at no current. */
};

struct board {
    struct circuit circuit;
    avr_t *avr;
    void (*on_pins)(double time_us, int pins);
    int pins;
    int line_full;
    size_t n_heard;
    uint8_t heard[4096];
};

/* For each instruction, how it has been left: bit n for n words ahead, bit 0 for anywhere else. */
uint8_t exits[FLASH_WORDS];

static void never_sleep(avr_t *avr, avr_cycle_count_t cycles) {}
static void never_log(avr_t *avr, const int level, const char *format, va_list values) {}

static avr_irq_t *uart(struct board *board, int which)
{
    return avr_io_getirq(board->avr, AVR_IOCTL_UART_GETIRQ('0'), which);
}

static avr_irq_t *adc(struct board *board, int which)
{
    return avr_io_getirq(board->avr, AVR_IOCTL_ADC_GETIRQ, which);
}

static void on_byte(avr_irq_t *irq, uint32_t byte, void *context)
{
    struct board *board = context;
    if (board->n_heard < sizeof board->heard)
        board->heard[board->n_heard++] = byte;
}

static void on_line_full(avr_irq_t *irq, uint32_t full, void *context)
{
    ((struct board *)context)->line_full = full;
}

static void on_line_free(avr_irq_t *irq, uint32_t value, void *context)
{
    ((struct board *)context)->line_full = 0;
}

static void on_conversion(avr_irq_t *irq, uint32_t value, void *context)
{
    struct board *board = context;
    struct circuit *circuit = &board->circuit;
    int live = ((board->pins & POWER_BIT) || circuit->switch_welded) && !circuit->stop_pressed;
    int sensor_mv = circuit->sensor_mv + (live ? circuit->load_ma * 185 / 1000 : 0);
    avr_raise_irq(adc(board, ADC_IRQ_ADC0), sensor_mv < 0 ? 0 : sensor_mv);
    avr_raise_irq(adc(board, ADC_IRQ_ADC1), live ? circuit->supply_mv / 2 : 0);
}

/* The pins are read from the port registers, so one that floats after a reset counts as low,
 * as its pull-down resistor makes it. */
static void follow_pins(struct board *board)
{
    uint8_t *io = board->avr->data;
    int pins = (io[PORTB] & io[DDRB] & POWER_BIT) | (io[PORTD] & io[DDRD] & SERVO_BITS);
    if (pins != board->pins)
        board->on_pins((double)board->avr->cycle / CYCLES_PER_US, board->pins = pins);
    int pulled_up = io[PORTB] & STOP_BIT;
    io[PINB] = board->circuit.stop_pressed ? pulled_up : 0;
}

struct board *board_open(const char *hex_path, void (*on_pins)(double, int))
{
    struct board *board = calloc(1, sizeof *board);
    board->circuit = (struct circuit){.supply_mv = 6000, .load_ma = 100, .sensor_mv = 2500};
    board->on_pins = on_pins;

    avr_global_logger_set(never_log);
    avr_t *avr = board->avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr->frequency = CYCLES_PER_US * 1000000;
    avr->vcc = avr->avcc = avr->aref = 5000;
    avr->sleep = never_sleep;
    uint32_t size, start, no_flags = 0;
    uint8_t *code = read_ihex_file(hex_path, &size, &start);
    avr_loadcode(avr, code, size, start);
    free(code);

    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(uart(board, UART_IRQ_OUTPUT), on_byte, board);
    avr_irq_register_notify(uart(board, UART_IRQ_OUT_XOFF), on_line_full, board);
    avr_irq_register_notify(uart(board, UART_IRQ_OUT_XON), on_line_free, board);
    avr_irq_register_notify(adc(board, ADC_IRQ_OUT_TRIGGER), on_conversion, board);
    return board;
}

/* Run until a time, offering bytes as fast as the line takes them. Return how many it took. */
size_t board_run(struct board *board, double until_us, const uint8_t *bytes, size_t n_bytes)
{
    avr_t *avr = board->avr;
    size_t taken = 0;
    /* D2 and D3 double as interrupt pins, which simavr would poll every cycle while low. */
    avr_extint_set_strict_lvl_trig(avr, 0, 0);
    avr_extint_set_strict_lvl_trig(avr, 1, 0);
    while (avr->cycle < until_us * CYCLES_PER_US && avr->state < cpu_Done) {
        while (taken < n_bytes && !board->line_full)
            avr_raise_irq(uart(board, UART_IRQ_INPUT), bytes[taken++]);
        avr_flashaddr_t from = avr->pc / 2;
        int interruptible = avr->sreg[S_I];
        avr_run(avr);
        avr_flashaddr_t ahead = avr->pc / 2 - from;
        if (!interruptible || avr->sreg[S_I]) /* Otherwise an interrupt may have taken it. */
            exits[from] |= 1 << (ahead <= 3 ? ahead : 0);
        follow_pins(board);
    }
    return taken;
}

size_t board_heard(struct board *board, uint8_t *into)
{
    size_t size = board->n_heard;
    memcpy(into, board->heard, size);
    board->n_heard = 0;
    return size;
}

void board_reset(struct board *board)
{
    avr_reset(board->avr);
    board->line_full = 0;
    follow_pins(board);
}

/* Trap the main loop in a jump to itself, placed in unused flash. Interrupts carry on. */
void board_hang(struct board *board)
{
    static uint8_t jump_to_self[] = {0xFF, 0xCF};
    avr_t *avr = board->avr;
    while (avr->state != cpu_Sleeping) {
        avr_run(avr);
        follow_pins(board);
    }
    avr->pc = 2 * (FLASH_WORDS - 8);
    memcpy(avr->flash + avr->pc, jump_to_self, sizeof jump_to_self);
    avr->state = cpu_Running;
}

void board_close(struct board *board)
{
    avr_terminate(board->avr);
    free(board);
}
