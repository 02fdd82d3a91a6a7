/* The guard stands between the Pi and the servos: the Pi plans, and the guard enforces. */
#include "board.h"
#include "frame.h"
#include "guard.h"

#define STATUS_MS 20

static struct guard guard;
static struct frame_reader reader;

/* This ends, however hard the line is driven: a byte takes far longer to arrive than to read. */
static void obey_commands(void)
{
    uint8_t byte;
    while (board_receive(&byte))
        guard_obey(&guard, &reader.command, frame_read(&reader, byte));
}

static void report(void)
{
    struct status status = guard_status(&guard);
    frame_write(&status, sizeof status, board_send);
}

int main(void)
{
    uint8_t reason = board_init();
    guard_init(&guard, board_count_boot(), reason);
    frame_reader_reset(&reader);
    for (;;) {
        for (uint8_t ms = 0; ms < STATUS_MS; ms++) {
            board_await_tick();
            obey_commands();
            struct senses senses = board_sense();
            guard_tick(&guard, &senses);
            board_output(guard.power, guard.pulse_us);
            board_feed_watchdog(); /* Only here: the checks have run, and the pins obey them. */
        }
        report();
    }
}
