//go:build !purego

#include "textflag.h"

// Eight Montgomery multiplications at once. For each limb of y, the sum t gains
// x·y[i] and the multiple of n that clears its lowest limb, and moves down by one
// limb. A lane has 12 bits to spare, so carries wait until the end.
//
// Z0 y[i], Z1 multiplier of n, Z2 x[j], Z3 n[j], Z4 t[j], Z5 what goes to the next limb.

// func multiplyLanes(x, y, t []vector, n []uint64, inverse uint64)
TEXT ·multiplyLanes(SB), NOSPLIT, $0-104
	MOVQ         x_base+0(FP), SI
	MOVQ         y_base+24(FP), R10
	MOVQ         t_base+48(FP), DI
	MOVQ         n_base+72(FP), R11
	MOVQ         n_len+80(FP), CX
	VPBROADCASTQ inverse+96(FP), Z6
	LEAQ         (CX*8), R12        // AX counts the bytes of n, and AX*8 those of x and t

	VPXORQ Z4, Z4, Z4
	XORL   AX, AX

clear:
	VMOVDQU64 Z4, (DI)(AX*8)
	ADDQ      $8, AX
	CMPQ      AX, R12
	JB        clear

limbOfY:
	VMOVDQU64    (R10), Z0
	VMOVDQU64    (SI), Z2
	VPBROADCASTQ (R11), Z3
	VMOVDQU64    (DI), Z4
	VPMADD52LUQ  Z2, Z0, Z4
	VPXORQ       Z1, Z1, Z1
	VPMADD52LUQ  Z6, Z4, Z1
	VPMADD52LUQ  Z3, Z1, Z4
	VPSRLQ       $52, Z4, Z5
	VPMADD52HUQ  Z2, Z0, Z5
	VPMADD52HUQ  Z3, Z1, Z5
	MOVL         $8, AX

limbOfX:
	VMOVDQU64    (SI)(AX*8), Z2
	VPBROADCASTQ (R11)(AX*1), Z3
	VPADDQ       (DI)(AX*8), Z5, Z4
	VPMADD52LUQ  Z2, Z0, Z4
	VPMADD52LUQ  Z3, Z1, Z4
	VMOVDQU64    Z4, -64(DI)(AX*8)
	VPXORQ       Z5, Z5, Z5
	VPMADD52HUQ  Z2, Z0, Z5
	VPMADD52HUQ  Z3, Z1, Z5
	ADDQ         $8, AX
	CMPQ         AX, R12
	JB           limbOfX

	VMOVDQU64 Z5, -64(DI)(AX*8)
	ADDQ      $64, R10
	DECQ      CX
	JNZ       limbOfY

	MOVQ         $0xFFFFFFFFFFFFF, AX
	VPBROADCASTQ AX, Z6
	VPXORQ       Z5, Z5, Z5
	XORL         AX, AX

carry:
	VPADDQ    (DI)(AX*8), Z5, Z4
	VPSRLQ    $52, Z4, Z5
	VPANDQ    Z6, Z4, Z4
	VMOVDQU64 Z4, (SI)(AX*8)
	ADDQ      $8, AX
	CMPQ      AX, R12
	JB        carry

	VZEROUPPER
	RET

// func splitLanes(limbs, words []vector)
TEXT ·splitLanes(SB), NOSPLIT, $0-48
	MOVQ         limbs_base+0(FP), DI
	MOVQ         limbs_len+8(FP), CX
	MOVQ         words_base+24(FP), SI
	MOVQ         $0xFFFFFFFFFFFFF, AX
	VPBROADCASTQ AX, Z6
	XORL         BX, BX                // the limb's first bit

limb:
	MOVQ      BX, AX
	ANDQ      $-64, AX      // a word's 64 bits take 64 bytes
	MOVQ      BX, DX
	SUBQ      AX, DX
	VMOVQ     DX, X2
	NEGQ      DX
	ADDQ      $64, DX
	VMOVQ     DX, X3
	VMOVDQU64 (SI)(AX*1), Z0
	VMOVDQU64 64(SI)(AX*1), Z1
	VPSRLQ    X2, Z0, Z0
	VPSLLQ    X3, Z1, Z1
	VPORQ     Z1, Z0, Z0
	VPANDQ    Z6, Z0, Z0
	VMOVDQU64 Z0, (DI)
	ADDQ      $64, DI
	ADDQ      $52, BX
	DECQ      CX
	JNZ       limb

	VZEROUPPER
	RET
