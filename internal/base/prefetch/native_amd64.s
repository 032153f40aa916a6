//go:build !purego

#include "textflag.h"

// An entry may straddle two lines, so both of its ends are fetched.
TEXT ·indexed(SB), NOSPLIT, $0-40
	MOVQ keys+0(FP), SI
	MOVQ count+8(FP), CX
	MOVQ keySize+16(FP), BX
	MOVQ table+24(FP), DI
	MOVQ entrySize+32(FP), DX
	LEAQ -1(DI)(DX*1), R8

next:
	MOVL       (SI), AX
	IMULQ      DX, AX
	PREFETCHT0 (DI)(AX*1)
	PREFETCHT0 (R8)(AX*1)
	ADDQ       BX, SI
	DECQ       CX
	JNZ        next
	RET

TEXT ·lines(SB), NOSPLIT, $0-16
	MOVQ start+0(FP), SI
	MOVQ size+8(FP), CX
	ADDQ SI, CX
	ANDQ $-64, SI

next:
	PREFETCHT0 (SI)
	ADDQ       $64, SI
	CMPQ       SI, CX
	JB         next
	RET
