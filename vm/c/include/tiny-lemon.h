/* The tiny-lemon 1.1 CPU. Link with libtiny_lemon.a.
 * The names and the layout are those of the original library, so either header will do. */
#ifndef TINY_LEMON_HEADER_INCLUDED
#define TINY_LEMON_HEADER_INCLUDED

#include <stdint.h>
#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The cell of RAM that holds the address of the interrupt handler. */
#define TL_INTH_PTR_ADR (0xFF)

typedef uint8_t TLbyte;
typedef size_t TLcounter;
typedef int TLbool;

struct TLdata;

/* A callback may read and change any field, and may raise an interrupt. */

/* Answers INA. The result goes to A. */
typedef TLbyte (*TLin)(struct TLdata *tl, TLbyte port);
/* Takes the byte of OUT. */
typedef void (*TLout)(struct TLdata *tl, TLbyte data, TLbyte port);
/* Runs before each opcode is fetched. */
typedef void (*TLclock)(struct TLdata *tl);
/* Runs at HLT, with P past it. P then steps back by one. */
typedef void (*TLhalt)(struct TLdata *tl);

/* One machine. */
typedef struct TLdata {
    TLbyte ram[256];
    TLbyte stk[256];
    struct {
        TLbyte A, D, F, I, K, O, P, S;
    } reg;
    struct {
        TLin in;
        TLout out;
        TLclock clock;
        TLhalt halt;
    } callback;
    TLcounter clock_counter; /* Finished steps. */
    void *additional_data;   /* The host's own: the library never reads or writes it. */
    TLbyte arg_address;      /* The address that the last mode gave; P where there was no mode. */
    TLbyte arg_value;        /* The byte that was at that address; A where there was no mode.
                              * NOT_LP and NEG_LP leave their result here. */
} TL;

/* Zeroes the machine and sets callbacks that do nothing. Call it first. */
void tlInit(TL *tl);

/* Takes one step. */
void tlClock(TL *tl);

/* Takes steps for ever: leave it from a callback, by exit or longjmp. */
void tlRun(TL *tl);

/* Takes an external interrupt with this byte in A, whatever flag I says. */
void tlDoExternalInterrupt(TL *tl, TLbyte value);

/* The same unless flag I is set. Returns 1 if the interrupt was taken, and 0 if not. */
TLbool tlTryExternalInterrupt(TL *tl, TLbyte value);

#ifdef __cplusplus
}
#endif

#endif
