/* The tiny-lemon 1.0 CPU. Link with libtiny_lemon_1_0.a.
 * The names are those of the original library, so either header will do.
 * There is one machine, which starts as all zeros. Use it from one thread at a time. */
#ifndef TINY_LEMON
#define TINY_LEMON

#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef unsigned char TLbyte;
typedef unsigned short TLword;
typedef int TLbool;
typedef size_t TLcounter;

/* A callback may call any function, and may leave by exit or longjmp. */

/* Answers INA. The result goes to A, and sets flags Z and N. */
typedef TLbyte (*TLinputFunc)(TLbyte port);
/* Takes the byte of OUT, which then sets flags Z and N. */
typedef void (*TLoutputFunc)(TLbyte value, TLbyte port);
/* Runs before each opcode is fetched. A host that wants to stop at HLT looks for it here. */
typedef void (*TLonClockFunc)(TLbyte p);

/* The bits of register F. */
typedef enum {
    TL_ZERO = 1,
    TL_CARRY = 2,
    TL_NEGATIVE = 4,
    TL_OVERSIGNED = 8,
    TL_NO_INTERRUPT = 16,
    TL_BREAK = 32,
    TL_STACK_OVERFLOW = 64,
    TL_UNKNOWN = 128
} TLflag;

typedef enum { TLR_A, TLR_D, TLR_F, TLR_I, TLR_K, TLR_O, TLR_P, TLR_S } TLregister;

/* The last stands for no mode. */
typedef enum {
    TLAM__A, TLAM_LA, TLAM__D, TLAM_LD, TLAM__K, TLAM_LK, TLAM__P, TLAM_LP, TLAM_NA
} TLaddressMode;

typedef enum {
    TLI_NOP = 0x00, TLI_MVD, TLI_MVF, TLI_MVI, TLI_MVK, TLI_MVO, TLI_MVP, TLI_MVS,
    TLI_LDA = 0x08, TLI_LDD, TLI_LDF, TLI_LDI, TLI_LDK, TLI_LDO, TLI_LDP, TLI_LDS,
    TLI_LDA__A = 0x10, TLI_LDA_LA, TLI_LDA__D, TLI_LDA_LD, TLI_LDA__K, TLI_LDA_LK, TLI_LDA__P, TLI_LDA_LP,
    TLI_STA__A = 0x18, TLI_STA_LA, TLI_STA__D, TLI_STA_LD, TLI_STA__K, TLI_STA_LK, TLI_STA__P, TLI_STA_LP,
    TLI_XCA = 0x20, TLI_XCD, TLI_XCF, TLI_XCI, TLI_XCK, TLI_XCO, TLI_XCP, TLI_XCS,
    TLI_XCB__A = 0x28, TLI_XCB_LA, TLI_XCB__D, TLI_XCB_LD, TLI_XCB__K, TLI_XCB_LK, TLI_XCB__P, TLI_XCB_LP,
    TLI_ZRA = 0x30, TLI_ZRD, TLI_ZRF, TLI_ZRI, TLI_ZRK, TLI_ZRO, TLI_ZRP, TLI_ZRS,
    TLI_ZRB__A = 0x38, TLI_ZRB_LA, TLI_ZRB__D, TLI_ZRB_LD, TLI_ZRB__K, TLI_ZRB_LK, TLI_ZRB__P, TLI_ZRB_LP,
    TLI_FFZ = 0x40, TLI_FFC, TLI_FFN, TLI_FFO, TLI_FFI, TLI_FFB, TLI_FFS, TLI_FFU,
    TLI_FTZ = 0x48, TLI_FTC, TLI_FTN, TLI_FTO, TLI_FTI, TLI_FTB, TLI_FTS, TLI_FTU,
    TLI_JFZ_LP = 0x50, TLI_JFC_LP, TLI_JFN_LP, TLI_JFO_LP, TLI_JFI_LP, TLI_JFB_LP, TLI_JFS_LP, TLI_JFU_LP,
    TLI_JTZ_LP = 0x58, TLI_JTC_LP, TLI_JTN_LP, TLI_JTO_LP, TLI_JTI_LP, TLI_JTB_LP, TLI_JTS_LP, TLI_JTU_LP,
    TLI_JMP__A = 0x60, TLI_JMP_LA, TLI_JMP__D, TLI_JMP_LD, TLI_JMP__K, TLI_JMP_LK, TLI_JMP__P, TLI_JMP_LP,
    TLI_JSR__A = 0x68, TLI_JSR_LA, TLI_JSR__D, TLI_JSR_LD, TLI_JSR__K, TLI_JSR_LK, TLI_JSR__P, TLI_JSR_LP,
    TLI_LUP__A = 0x70, TLI_LUP_LA, TLI_LUP__D, TLI_LUP_LD, TLI_LUP__K, TLI_LUP_LK, TLI_LUP__P, TLI_LUP_LP,
    TLI_PSR = 0x78, TLI_PPR, TLI_RTI, TLI_BRK, TLI_INA, TLI_OUT, TLI_HLT,
    TLI_PSA = 0x80, TLI_PSD, TLI_PSF, TLI_PSI, TLI_PSK, TLI_PSO, TLI_PSP, TLI_PSS,
    TLI_PSH__A = 0x88, TLI_PSH_LA, TLI_PSH__D, TLI_PSH_LD, TLI_PSH__K, TLI_PSH_LK, TLI_PSH__P, TLI_PSH_LP,
    TLI_PPA = 0x90, TLI_PPD, TLI_PPF, TLI_PPI, TLI_PPK, TLI_PPO, TLI_PPP, TLI_PPS,
    TLI_POP__A = 0x98, TLI_POP_LA, TLI_POP__D, TLI_POP_LD, TLI_POP__K, TLI_POP_LK, TLI_POP__P, TLI_POP_LP,
    TLI_PKA = 0xA0, TLI_PKD, TLI_PKF, TLI_PKI, TLI_PKK, TLI_PKO, TLI_PKP, TLI_PKS,
    TLI_PIK__A = 0xA8, TLI_PIK_LA, TLI_PIK__D, TLI_PIK_LD, TLI_PIK__K, TLI_PIK_LK, TLI_PIK__P, TLI_PIK_LP,
    TLI_CMP__A = 0xB0, TLI_CMP_LA, TLI_CMP__D, TLI_CMP_LD, TLI_CMP__K, TLI_CMP_LK, TLI_CMP__P, TLI_CMP_LP,
    TLI_TST__A = 0xB8, TLI_TST_LA, TLI_TST__D, TLI_TST_LD, TLI_TST__K, TLI_TST_LK, TLI_TST__P, TLI_TST_LP,
    TLI_ADD__P = 0xC0, TLI_ADC__P, TLI_SUB__P, TLI_SBC__P, TLI_AND__P, TLI_ORR__P, TLI_NOR__P, TLI_XOR__P,
    TLI_ADD_LP = 0xC8, TLI_ADC_LP, TLI_SUB_LP, TLI_SBC_LP, TLI_AND_LP, TLI_ORR_LP, TLI_NOR_LP, TLI_XOR_LP,
    TLI_ICA = 0xD0, TLI_DCA, TLI_NTA, TLI_NGA, TLI_SHL, TLI_SLC, TLI_SHR, TLI_SRC,
    TLI_INC_LP = 0xD8, TLI_DEC_LP, TLI_NOT_LP, TLI_NEG_LP, TLI_ICD, TLI_DCD, TLI_ICK, TLI_DCK
} TLinstructionByte;

/* Each sets a callback. A null pointer is ignored, and the old callback stays. */
void tlInputFunc(TLinputFunc input);
void tlOutputFunc(TLoutputFunc output);
void tlOnClockFunc(TLonClockFunc clock);

/* Takes steps for ever: leave it from a callback. It may then be called again. */
void tlRun(void);
/* Zeroes the registers and the count. RAM, the stack and the callbacks stay. */
void tlReset(void);
/* Finished steps. */
TLcounter tlGetClockCount(void);

TLbyte tlGetByte(TLbyte address);
void tlSetByte(TLbyte address, TLbyte value);
TLbyte tlStackGetByte(TLbyte address);
void tlStackSetByte(TLbyte address, TLbyte value);

TLbyte tlGetRegA(void);
void tlSetRegA(TLbyte value);
TLbyte tlGetRegD(void);
void tlSetRegD(TLbyte value);
TLbyte tlGetRegF(void);
void tlSetRegF(TLbyte value);
TLbyte tlGetRegI(void);
void tlSetRegI(TLbyte value);
TLbyte tlGetRegK(void);
void tlSetRegK(TLbyte value);
TLbyte tlGetRegO(void);
void tlSetRegO(TLbyte value);
TLbyte tlGetRegP(void);
void tlSetRegP(TLbyte value);
TLbyte tlGetRegS(void);
void tlSetRegS(TLbyte value);

/* 1 if any bit of the mask is set in F, and 0 if none is. */
TLbool tlGetFlag(TLflag mask);
/* Sets every bit of the mask, or clears them if value is 0. */
void tlSetFlag(TLflag mask, TLbool value);

/* Pushes A D I K O F P, clears F and jumps to the address in RAM[0xFF]. */
void tlDoInterrupt(void);
/* The same unless flag I is set. */
void tlTryInterrupt(void);

#ifdef __cplusplus
}
#endif

#endif
