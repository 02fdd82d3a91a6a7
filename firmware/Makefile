# The guard's firmware. Needs gcc-avr and avr-libc, and avrdude to flash.
#   make                            build/guard.hex
#   make flash PORT=/dev/ttyACM0    add BAUD=57600 for a Nano with the old bootloader

BUILD ?= build
PORT ?= /dev/regrasp-guard
BAUD ?= 115200

SOURCES = main.c guard.c monitor.c frame.c board.c
FLAGS = -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu11 -Os -gdwarf-2 \
        -Wall -Wextra -Wshadow -Wstrict-prototypes -Werror

$(BUILD)/guard.hex: $(BUILD)/guard.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

$(BUILD)/guard.elf: $(SOURCES) $(wildcard *.h) Makefile
	mkdir -p $(BUILD)
	avr-gcc $(FLAGS) -o $@ $(SOURCES)

flash: $(BUILD)/guard.hex
	avrdude -p m328p -c arduino -P $(PORT) -b $(BAUD) -U flash:w:$<:i

clean:
	rm -f $(BUILD)/guard.elf $(BUILD)/guard.hex

.PHONY: flash clean
