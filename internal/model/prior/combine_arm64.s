//go:build !purego

#include "textflag.h"

// ADDSCALED adds vector register n, times V30, to d. It is FMUL and FADD, which
// Go's assembler lacks: a fused multiply-add would round otherwise.
#define ADDSCALED(n, d) \
	WORD $(0x6e20dc00 | 30<<16 | n<<5 | n); \
	WORD $(0x4e20d400 | n<<16 | d<<5 | d)

// NEXTROW puts the address of the next row in R6, and its weight in each lane of V30.
#define NEXTROW \
	MOVHU.P 2(R3), R6; \
	MUL     R2, R6; \
	ADD     R6<<2, R1, R6; \
	VLD1R.P 4(R4), [V30.S4]

// func combine32(dst, table *float32, width int, rows *uint16, weights *float32, n int)
TEXT ·combine32(SB), NOSPLIT, $0-48
	MOVD dst+0(FP), R0
	MOVD table+8(FP), R1
	MOVD width+16(FP), R2
	MOVD rows+24(FP), R3
	MOVD weights+32(FP), R4
	MOVD n+40(FP), R5
	VEOR V0.B16, V0.B16, V0.B16
	VEOR V1.B16, V1.B16, V1.B16
	VEOR V2.B16, V2.B16, V2.B16
	VEOR V3.B16, V3.B16, V3.B16
	VEOR V4.B16, V4.B16, V4.B16
	VEOR V5.B16, V5.B16, V5.B16
	VEOR V6.B16, V6.B16, V6.B16
	VEOR V7.B16, V7.B16, V7.B16

row:
	NEXTROW
	VLD1.P 64(R6), [V16.S4, V17.S4, V18.S4, V19.S4]
	VLD1   (R6), [V20.S4, V21.S4, V22.S4, V23.S4]
	ADDSCALED(16, 0)
	ADDSCALED(17, 1)
	ADDSCALED(18, 2)
	ADDSCALED(19, 3)
	ADDSCALED(20, 4)
	ADDSCALED(21, 5)
	ADDSCALED(22, 6)
	ADDSCALED(23, 7)
	SUBS   $1, R5
	BNE    row

	VST1.P [V0.S4, V1.S4, V2.S4, V3.S4], 64(R0)
	VST1   [V4.S4, V5.S4, V6.S4, V7.S4], (R0)
	RET

// func combine8(dst, table *float32, width int, rows *uint16, weights *float32, n int)
TEXT ·combine8(SB), NOSPLIT, $0-48
	MOVD dst+0(FP), R0
	MOVD table+8(FP), R1
	MOVD width+16(FP), R2
	MOVD rows+24(FP), R3
	MOVD weights+32(FP), R4
	MOVD n+40(FP), R5
	VEOR V0.B16, V0.B16, V0.B16
	VEOR V1.B16, V1.B16, V1.B16

row:
	NEXTROW
	VLD1 (R6), [V16.S4, V17.S4]
	ADDSCALED(16, 0)
	ADDSCALED(17, 1)
	SUBS $1, R5
	BNE  row

	VST1 [V0.S4, V1.S4], (R0)
	RET
