//go:build !purego

#include "textflag.h"

// func combine32(dst, table *float32, width int, rows *uint16, weights *float32, n int)
TEXT ·combine32(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ table+8(FP), SI
	MOVQ width+16(FP), DX
	MOVQ rows+24(FP), R8
	MOVQ weights+32(FP), R9
	MOVQ n+40(FP), CX
	XORQ BX, BX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3

	// A wide row is read a strip at a time, so the strip after next is fetched meanwhile.
	LEAQ 256(SI), R10
	CMPQ DX, $128
	CMOVQLT SI, R10

row:
	MOVWQZX (R8)(BX*2), AX
	IMULQ DX, AX
	VBROADCASTSS (R9)(BX*4), Y4
	PREFETCHT1 (R10)(AX*4)
	PREFETCHT1 64(R10)(AX*4)
	VMULPS (SI)(AX*4), Y4, Y5
	VADDPS Y5, Y0, Y0
	VMULPS 32(SI)(AX*4), Y4, Y6
	VADDPS Y6, Y1, Y1
	VMULPS 64(SI)(AX*4), Y4, Y7
	VADDPS Y7, Y2, Y2
	VMULPS 96(SI)(AX*4), Y4, Y8
	VADDPS Y8, Y3, Y3
	INCQ BX
	CMPQ BX, CX
	JLT row

	VMOVUPS Y0, (DI)
	VMOVUPS Y1, 32(DI)
	VMOVUPS Y2, 64(DI)
	VMOVUPS Y3, 96(DI)
	VZEROUPPER
	RET

// func combine8(dst, table *float32, width int, rows *uint16, weights *float32, n int)
TEXT ·combine8(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ table+8(FP), SI
	MOVQ width+16(FP), DX
	MOVQ rows+24(FP), R8
	MOVQ weights+32(FP), R9
	MOVQ n+40(FP), CX
	XORQ BX, BX
	VXORPS Y0, Y0, Y0

row:
	MOVWQZX (R8)(BX*2), AX
	IMULQ DX, AX
	VBROADCASTSS (R9)(BX*4), Y4
	VMULPS (SI)(AX*4), Y4, Y5
	VADDPS Y5, Y0, Y0
	INCQ BX
	CMPQ BX, CX
	JLT row

	VMOVUPS Y0, (DI)
	VZEROUPPER
	RET
