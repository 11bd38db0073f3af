/* Checks the C interface from a host's side. With -DOWN_DECLARATIONS it does without our header, as
 * a host that was compiled for the original library does. */
#include <assert.h>
#include <setjmp.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#ifdef OWN_DECLARATIONS
#include <stdint.h>
typedef uint8_t TLbyte;
typedef struct Machine TL;
struct Machine {
    TLbyte ram[256], stk[256];
    struct { TLbyte A, D, F, I, K, O, P, S; } reg;
    struct {
        TLbyte (*in)(TL *, TLbyte);
        void (*out)(TL *, TLbyte, TLbyte);
        void (*clock)(TL *);
        void (*halt)(TL *);
    } callback;
    size_t clock_counter;
    void *additional_data;
    TLbyte arg_address, arg_value;
};
void tlInit(TL *), tlClock(TL *), tlRun(TL *), tlDoExternalInterrupt(TL *, TLbyte);
int tlTryExternalInterrupt(TL *, TLbyte);
#else
#include "tiny-lemon.h"
#endif

enum { LDA_P = 0x16, LDA_LP = 0x17, MVD = 0x01, ICA = 0xD0, INA = 0x7C, OUT = 0x7D, HLT = 0x7E };
enum { INC_LP = 0xD8, NOT_LP = 0xDA, NEG_LP = 0xDB };

static struct { TL tl; TLbyte fence[64]; } guarded;
static TL *const tl = &guarded.tl;
static jmp_buf escape;
static char seen[256];

#define LOAD(...) do { \
    static const TLbyte program[] = {__VA_ARGS__}; \
    memset(&guarded, 0xAA, sizeof guarded); \
    tlInit(tl); \
    memcpy(tl->ram, program, sizeof program); \
    seen[0] = 0; \
} while (0)

static void note(const TL *m, char kind, int value) {
    size_t used = strlen(seen);
    snprintf(seen + used, sizeof seen - used, "%c%d@%d#%d(%d,%d) ", kind, value, m->reg.P,
             (int)m->clock_counter, m->arg_address, m->arg_value);
}

static TLbyte meddling_in(TL *m, TLbyte port) {
    note(m, 'i', port);
    m->reg.D = 40;
    m->reg.O = 9;
    m->reg.A = 1; /* The result wins. */
    return 7;
}

static void meddling_out(TL *m, TLbyte data, TLbyte port) {
    note(m, 'o', data * 100 + port);
    if (data == 7) m->ram[m->reg.P] = MVD;
}

static void leaving_halt(TL *m) {
    note(m, 'h', m->reg.A);
    longjmp(escape, 1);
}

static void resuming_halt(TL *m) { m->reg.P = 11; }
static void skipping_clock(TL *m) { m->reg.P++; }
static void counting_clock(TL *m) { ++*(int *)m->additional_data; }
static void interrupting_out(TL *m, TLbyte data, TLbyte port) {
    (void)port;
    tlDoExternalInterrupt(m, (TLbyte)(data + 1));
}

static void init_resets_all_and_stays_inside(void) {
    LOAD(LDA_P, 5, INA, OUT, HLT);
    assert(tl->stk[255] == 0 && tl->reg.S == 0 && tl->clock_counter == 0);
    assert(tl->callback.in && tl->callback.out && tl->callback.clock && tl->callback.halt);
    for (int i = 0; i < 6; i++) tlClock(tl);
    assert(tl->reg.A == 0 && tl->reg.P == 4 && tl->clock_counter == 6);
    for (size_t i = 0; i < sizeof guarded.fence; i++) assert(guarded.fence[i] == 0xAA);
}

static void init_keeps_the_hosts_data(void) {
    tl->additional_data = seen;
    tlInit(tl);
    assert(tl->additional_data == seen);
}

static void not_and_neg_leave_their_result_as_the_argument(void) {
    LOAD(NOT_LP, 6, NEG_LP, 6, INC_LP, 6, 1);
    tlClock(tl);
    assert(tl->arg_address == 6 && tl->arg_value == 254);
    tlClock(tl);
    assert(tl->arg_value == 2);
    tlClock(tl);
    assert(tl->arg_value == 2 && tl->ram[6] == 3);
}

static void callbacks_change_ram_and_registers(volatile int with_clock) {
    static int clocks;
    clocks = 0;
    LOAD(LDA_P, 3, INA, OUT, HLT, ICA, OUT, HLT);
    tl->callback.in = meddling_in;
    tl->callback.out = meddling_out;
    tl->callback.halt = leaving_halt;
    tl->additional_data = &clocks;
    if (with_clock) tl->callback.clock = counting_clock;
    if (!setjmp(escape)) tlRun(tl);
    assert(!strcmp(seen, "i0@3#1(3,3) o709@4#2(4,7) o4109@7#5(7,41) h41@8#6(8,41) "));
    assert(clocks == (with_clock ? 7 : 0));
}

static void the_clock_hook_runs_before_the_fetch(void) {
    LOAD(HLT, LDA_LP, 3, 99);
    tl->callback.clock = skipping_clock;
    tlClock(tl);
    assert(tl->reg.A == 99 && tl->arg_address == 3 && tl->arg_value == 99);
}

static void p_steps_back_after_the_halt_hook(void) {
    LOAD(HLT);
    tl->callback.halt = resuming_halt;
    tlClock(tl);
    assert(tl->reg.P == 10);
}

static void interrupts(void) {
    LOAD(LDA_P, 5, OUT);
    tl->ram[255] = 50;
    tl->reg.F = 0x10;
    assert(tlTryExternalInterrupt(tl, 1) == 0 && tl->reg.S == 0);
    tl->callback.out = interrupting_out;
    tlClock(tl);
    tlClock(tl);
    assert(tl->reg.P == 50 && tl->reg.A == 6 && tl->reg.S == 7 && tl->stk[0] == 3 && tl->stk[1] == 5);
    tl->reg.F = 0;
    assert(tlTryExternalInterrupt(tl, 8) == 1 && tl->reg.A == 8 && tl->reg.S == 14);
}

int main(void) {
    init_resets_all_and_stays_inside();
    init_keeps_the_hosts_data();
    not_and_neg_leave_their_result_as_the_argument();
    callbacks_change_ram_and_registers(0);
    callbacks_change_ram_and_registers(1);
    the_clock_hook_runs_before_the_fetch();
    p_steps_back_after_the_halt_hook();
    interrupts();
    puts("ok");
    return 0;
}
