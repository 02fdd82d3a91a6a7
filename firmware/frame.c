#include "frame.h"

#include <util/crc16.h>

#define END 0xC0
#define ESCAPE 0xDB
#define ESCAPED_END 0xDC
#define ESCAPED_ESCAPE 0xDD
#define CRC_START 0xFFFF

void frame_reader_reset(struct frame_reader *reader)
{
    reader->size = 0;
    reader->crc = CRC_START;
    reader->escaped = false;
    reader->overflowed = false;
}

static uint8_t finish(struct frame_reader *reader)
{
    /* The CRC of a payload followed by its own CRC, high byte first, is zero. */
    bool sound = !reader->overflowed && reader->crc == 0;
    uint8_t size = sound ? reader->size - CRC_SIZE : 0;
    frame_reader_reset(reader);
    return size;
}

uint8_t frame_read(struct frame_reader *reader, uint8_t byte)
{
    if (byte == END)
        return finish(reader);
    if (byte == ESCAPE) {
        reader->escaped = true;
        return 0;
    }
    if (reader->escaped)
        byte = byte == ESCAPED_END ? END : ESCAPE;
    reader->escaped = false;
    if (reader->size == sizeof reader->bytes) {
        reader->overflowed = true;
        return 0;
    }
    reader->bytes[reader->size++] = byte;
    reader->crc = _crc_xmodem_update(reader->crc, byte);
    return 0;
}

static void put_escaped(uint8_t byte, void (*put)(uint8_t))
{
    if (byte == END || byte == ESCAPE) {
        put(ESCAPE);
        byte = byte == END ? ESCAPED_END : ESCAPED_ESCAPE;
    }
    put(byte);
}

void frame_write(const void *payload, uint8_t size, void (*put)(uint8_t))
{
    const uint8_t *bytes = payload;
    uint16_t crc = CRC_START;
    put(END); /* Ends whatever noise came before. */
    for (uint8_t i = 0; i < size; i++) {
        crc = _crc_xmodem_update(crc, bytes[i]);
        put_escaped(bytes[i], put);
    }
    put_escaped(crc >> 8, put);
    put_escaped(crc & 0xFF, put);
    put(END);
}
