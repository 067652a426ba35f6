//go:build !purego

#include "textflag.h"

// Word-by-word Montgomery multiplication. For each word of y, the window of the
// sum t at DI gains x·y[i], then the multiple of n that clears its lowest word,
// and moves up by one word. ADCX and ADOX keep two carry chains apart.
//
// SI x, R10 next word of y, R11 n, R12 inverse, R13 carry out of the window,
// CX words left, BX high word of the last product, AX zero.

// Two words of: window += DX · factor.
#define ADD2(factor, at) \
	MULXQ (at)(factor), R8, R9;   \
	ADCXQ BX, R8;                 \
	ADOXQ (at)(DI), R8;           \
	MOVQ  R8, (at)(DI);           \
	MULXQ (at+8)(factor), R8, BX; \
	ADCXQ R9, R8;                 \
	ADOXQ (at+8)(DI), R8;         \
	MOVQ  R8, (at+8)(DI)

#define ADD8(factor, at) ADD2(factor, at); ADD2(factor, at+16); ADD2(factor, at+32); ADD2(factor, at+48)
#define ADD16(factor)    ADD8(factor, 0); ADD8(factor, 64)
#define ADD32(factor)    ADD16(factor); ADD8(factor, 128); ADD8(factor, 192)

#define BEGIN_PRODUCT \
	MOVQ (R10), DX; \
	XORL BX, BX

// R14 takes the product's top word.
#define BEGIN_REDUCTION \
	ADCXQ AX, BX;   \
	ADOXQ AX, BX;   \
	MOVQ  BX, R14;  \
	MOVQ  (DI), DX; \
	IMULQ R12, DX;  \
	XORL  BX, BX

// Both top words and the last carry become the window's next word.
#define ADVANCE(size) \
	ADCXQ AX, BX;       \
	ADOXQ AX, BX;       \
	NEGQ  R13;          \
	ADCQ  R14, BX;      \
	MOVQ  BX, size(DI); \
	MOVL  $0, R13;      \
	ADCQ  AX, R13;      \
	ADDQ  $8, DI;       \
	ADDQ  $8, R10;      \
	DECQ  CX

#define CLEAR8(at) MOVUPS X0, (at)(DI); MOVUPS X0, (at+16)(DI); MOVUPS X0, (at+32)(DI); MOVUPS X0, (at+48)(DI)
#define COPY2(at)  MOVQ (at)(DI), R8; MOVQ R8, (at)(SI); MOVQ (at+8)(DI), R9; MOVQ R9, (at+8)(SI)
#define COPY8(at)  COPY2(at); COPY2(at+16); COPY2(at+32); COPY2(at+48)

#define START(limbs) \
	MOVQ  SP, DI;     \
	MOVQ  $limbs, CX; \
	XORL  AX, AX;     \
	XORL  R13, R13;   \
	XORPS X0, X0

// func multiply1024(z, x, y, n *uint64, inverse uint64) (carry uint64)
TEXT ·multiply1024(SB), 0, $256-48
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), R10
	MOVQ n+24(FP), R11
	MOVQ inverse+32(FP), R12
	START(16)
	CLEAR8(0); CLEAR8(64)

word:
	BEGIN_PRODUCT
	ADD16(SI)
	BEGIN_REDUCTION
	ADD16(R11)
	ADVANCE(128)
	JNZ word

	MOVQ z+0(FP), SI
	COPY8(0); COPY8(64)
	MOVQ R13, carry+40(FP)
	RET

// func multiply2048(z, x, y, n *uint64, inverse uint64) (carry uint64)
TEXT ·multiply2048(SB), 0, $512-48
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), R10
	MOVQ n+24(FP), R11
	MOVQ inverse+32(FP), R12
	START(32)
	CLEAR8(0); CLEAR8(64); CLEAR8(128); CLEAR8(192)

word:
	BEGIN_PRODUCT
	ADD32(SI)
	BEGIN_REDUCTION
	ADD32(R11)
	ADVANCE(256)
	JNZ word

	MOVQ z+0(FP), SI
	COPY8(0); COPY8(64); COPY8(128); COPY8(192)
	MOVQ R13, carry+40(FP)
	RET

// func prefetch(x []uint64)
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ x_base+0(FP), SI
	MOVQ x_len+8(FP), CX

line:
	PREFETCHT0 (SI)
	ADDQ $64, SI
	SUBQ $8, CX
	JG   line
	RET
