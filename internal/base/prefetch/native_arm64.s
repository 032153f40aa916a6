//go:build !purego

#include "textflag.h"

// An entry may straddle two lines, so both of its ends are fetched.
TEXT ·indexed(SB), NOSPLIT, $0-40
	MOVD keys+0(FP), R0
	MOVD count+8(FP), R1
	MOVD keySize+16(FP), R2
	MOVD table+24(FP), R3
	MOVD entrySize+32(FP), R4
	SUB  $1, R4, R5

next:
	MOVWU (R0), R6
	MUL   R4, R6
	ADD   R3, R6
	PRFM  (R6), PLDL1KEEP
	ADD   R5, R6
	PRFM  (R6), PLDL1KEEP
	ADD   R2, R0
	SUBS  $1, R1
	BNE   next
	RET

TEXT ·lines(SB), NOSPLIT, $0-16
	MOVD start+0(FP), R0
	MOVD size+8(FP), R1
	ADD  R0, R1
	AND  $-64, R0

next:
	PRFM (R0), PLDL1KEEP
	ADD  $64, R0
	CMP  R1, R0
	BLO  next
	RET
