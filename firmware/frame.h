/* Frames on the serial line: SLIP (RFC 1055) around a payload and its CRC-16. */
#ifndef FRAME_H
#define FRAME_H

#include <stdbool.h>
#include <stdint.h>

#include "protocol.h"

#define CRC_SIZE 2

struct frame_reader {
    union {
        struct command command;
        uint8_t bytes[sizeof(struct command) + CRC_SIZE];
    };
    uint8_t size;
    uint16_t crc;
    bool escaped;
    bool overflowed;
};

void frame_reader_reset(struct frame_reader *reader);

/* Take one byte. If it ends a sound frame, return the size of reader->command; otherwise 0. */
uint8_t frame_read(struct frame_reader *reader, uint8_t byte);

void frame_write(const void *payload, uint8_t size, void (*put)(uint8_t));

#endif
