/* A terminal host with the memory device: it runs bare and banked images.
 *
 *     cc -I vm/c/include vm/c/examples/host.c target/release/libtiny_lemon.a -o host
 *     ./host program.bin
 *
 * It uses only what the original library has too. docs/banked.md describes the device. */
#include <stdio.h>
#include <string.h>

#include "tiny-lemon.h"

enum { BANK = 0xE0, ADDRESS = 0xF0, DATA = 0xF3, STACK, STATUS };
enum { MAX_BANKS = 4096, MAX_STORE = 1 << 24, STACK_LIMIT = 1 << 20, MAX_FILE = 1 << 25 };

/* ---- The memory device ---- */

typedef struct {
    const TLbyte *ram;   /* 256 bytes */
    const TLbyte *cells; /* 4 bytes each: an address in RAM, and one in the store */
    size_t cell_count;
} Bank;

static Bank banks[MAX_BANKS];
static const Bank *mapped; /* NULL for a bare image, which gets no device */
static TLbyte store[MAX_STORE], stack[2 * STACK_LIMIT], address[3];
static size_t bank_count, store_size, stack_depth;

static size_t little_endian(const TLbyte *bytes, size_t width) {
    size_t number = 0;
    while (width--) number = number << 8 | bytes[width];
    return number;
}

static void map_bank(TL *tl, size_t number) {
    if (number >= bank_count) return;
    for (size_t i = 0; mapped && i < mapped->cell_count; i++) {
        const TLbyte *cell = mapped->cells + 4 * i;
        store[little_endian(cell + 1, 3)] = tl->ram[cell[0]];
    }
    mapped = &banks[number];
    memcpy(tl->ram, mapped->ram, sizeof tl->ram);
    for (size_t i = 0; i < mapped->cell_count; i++) {
        const TLbyte *cell = mapped->cells + 4 * i;
        tl->ram[cell[0]] = store[little_endian(cell + 1, 3)];
    }
}

static TLbyte memory_in(TLbyte port) {
    size_t at = little_endian(address, 3);
    if (port < ADDRESS) return 0;
    if (port < DATA) return address[port - ADDRESS];
    if (port == DATA) return at < store_size ? store[at] : 0;
    if (port == STACK) return stack_depth ? stack[--stack_depth] : 0;
    return stack_depth < STACK_LIMIT;
}

static void memory_out(TL *tl, TLbyte data, TLbyte port) {
    size_t at = little_endian(address, 3);
    if (port < ADDRESS) map_bank(tl, (size_t)(port - BANK) << 8 | data);
    else if (port < DATA) address[port - ADDRESS] = data;
    else if (port == DATA && at < store_size) store[at] = data;
    else if (port == STACK && stack_depth < sizeof stack) stack[stack_depth++] = data;
}

/* ---- The loader ---- */

static TLbyte file[MAX_FILE];
static size_t file_size, position;

static void require(TLbool condition, const char *complaint) {
    if (condition) return;
    fprintf(stderr, "host: %s\n", complaint);
    exit(2);
}

static const TLbyte *take(size_t count) {
    require(count <= file_size - position, "the image is damaged");
    position += count;
    return file + position - count;
}

static size_t take_number(size_t width) { return little_endian(take(width), width); }

static void load_banked(TL *tl) {
    require(memcmp(take(7), "\x67\x18TLBNK", 7) == 0, "not an image");
    require(take_number(1) == 1, "the image has an unknown format version");
    require(take_number(4) == file_size, "the image is damaged");
    uint32_t checksum = 0x811C9DC5;
    for (size_t i = 16; i < file_size; i++) checksum = (checksum ^ file[i]) * 0x01000193;
    require(take_number(4) == checksum, "the image is damaged");
    store_size = take_number(4);
    bank_count = take_number(4);
    require(store_size <= MAX_STORE && bank_count >= 1 && bank_count <= MAX_BANKS,
            "the image is damaged");

    position = 256;
    for (size_t i = 0; i < bank_count; i++) {
        banks[i].ram = take(256);
        banks[i].cell_count = take_number(2);
        banks[i].cells = take(4 * banks[i].cell_count);
    }
    while (position < file_size) {
        size_t at = take_number(4);
        size_t length = take_number(4);
        require(at <= store_size && length <= store_size - at, "the image is damaged");
        memcpy(store + at, take(length), length);
    }
    map_bank(tl, 0);
}

/* ---- The terminal ---- */

static TLbool running = 1, input_ended;

static TLbool is_memory_port(TLbyte port) { return mapped && port >= BANK && port <= STATUS; }

static TLbyte on_input(TL *tl, TLbyte port) {
    (void)tl;
    if (is_memory_port(port)) return memory_in(port);
    fflush(stdout);
    if (input_ended) running = 0;
    int byte = input_ended ? EOF : getchar();
    input_ended = byte == EOF;
    return input_ended ? 0 : (TLbyte)byte;
}

static void on_output(TL *tl, TLbyte data, TLbyte port) {
    if (is_memory_port(port)) memory_out(tl, data, port);
    else putchar(data);
}

static void on_halt(TL *tl) {
    (void)tl;
    running = 0;
}

/* ---- Faults ---- */

enum { HLT = 0x7E, FIRST_PUSH = 0x80, LAST_PUSH = 0x8F, FIRST_MARKER = 0xE1, LAST_MARKER = 0xEA };
enum { STACK_OVERFLOW = 0xE2 };

static const char *const faults[] = {
    "E1: division by zero", "E2: stack overflow", "E3: index out of bounds",
    "E4: empty stack",      "E5: bad address",    "E6: input is missing or not a number",
    "E7: wrong type",       "E8: wrong number of arguments",
    "E9: out of memory",    "EA: error raised",
};

/* What the next step means if a HLT follows it. A push on a full stack needs no marker: it
 * interrupts, and the vector leads straight to the HLT. */
static const char *next_fault(const TL *tl) {
    TLbyte opcode = tl->ram[tl->reg.P];
    if (opcode >= FIRST_PUSH && opcode <= LAST_PUSH && tl->reg.S == 255) opcode = STACK_OVERFLOW;
    return opcode >= FIRST_MARKER && opcode <= LAST_MARKER ? faults[opcode - FIRST_MARKER] : NULL;
}

/* Returns the fault that ended the program, or NULL. */
static const char *run(TL *tl) {
    while (running) {
        const char *fault = next_fault(tl);
        tlClock(tl);
        if (fault && tl->ram[tl->reg.P] == HLT) return fault;
    }
    return NULL;
}

int main(int argc, char **argv) {
    require(argc == 2, "usage: host IMAGE");
    FILE *stream = fopen(argv[1], "rb");
    require(stream != NULL, "cannot open the image");
    file_size = fread(file, 1, sizeof file, stream);
    require(!ferror(stream), "cannot read the image");
    fclose(stream);
    require(file_size > 0, "the image is empty");

    TL tl;
    tlInit(&tl);
    tl.callback.in = on_input;
    tl.callback.out = on_output;
    tl.callback.halt = on_halt;
    if (file_size > sizeof tl.ram) load_banked(&tl);
    else memcpy(tl.ram, file, file_size);

    const char *fault = run(&tl);
    require(fflush(stdout) == 0 && !ferror(stdout), "cannot write the output");
    if (!fault) return 0;
    fprintf(stderr, "host: fault %s\n", fault);
    return 3;
}
