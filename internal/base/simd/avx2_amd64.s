//go:build !purego

#include "textflag.h"

// SUM adds the eight lanes of Y0 into AX.
#define SUM \
	VEXTRACTI128 $1, Y0, X1; \
	VPADDD       X1, X0, X0; \
	VPSHUFD      $0x4e, X0, X1; \
	VPADDD       X1, X0, X0; \
	VPSHUFD      $0xb1, X0, X1; \
	VPADDD       X1, X0, X0; \
	VMOVD        X0, AX; \
	VZEROUPPER

// A gather loads 32 bits for each 16-bit table entry. The upper half meets the
// zeros of the widened weight, and adds nothing.
TEXT ·sparseDotAVX2(SB), NOSPLIT, $0-52
	MOVQ  table_base+0(FP), DI
	MOVQ  vector_base+24(FP), SI
	MOVQ  vector_len+32(FP), CX
	VPXOR Y0, Y0, Y0
	TESTQ CX, CX
	JZ    done

block:
	VMOVDQU    (SI), Y1
	VPMOVZXWD  32(SI), Y2
	VPCMPEQD   Y3, Y3, Y3
	VPXOR      Y4, Y4, Y4
	VPGATHERDD Y3, (DI)(Y1*2), Y4
	VPMADDWD   Y2, Y4, Y4
	VPADDD     Y4, Y0, Y0
	ADDQ       $48, SI
	DECQ       CX
	JNZ        block

done:
	SUM
	MOVL AX, ret+48(FP)
	RET

TEXT ·denseDotAVX2(SB), NOSPLIT, $0-52
	MOVQ  a_base+0(FP), DI
	MOVQ  a_len+8(FP), CX
	MOVQ  b_base+24(FP), SI
	VPXOR Y0, Y0, Y0
	SHRQ  $4, CX
	JZ    done

stride:
	VMOVDQU  (DI), Y1
	VPMADDWD (SI), Y1, Y1
	VPADDD   Y1, Y0, Y0
	ADDQ     $32, DI
	ADDQ     $32, SI
	DECQ     CX
	JNZ      stride

done:
	SUM
	MOVL AX, ret+48(FP)
	RET

// least - tally saturates at zero exactly where the tally is high enough.
TEXT ·drainAVX2(SB), NOSPLIT, $0-64
	MOVQ         tallies_base+0(FP), SI
	MOVQ         tallies_len+8(FP), CX
	MOVWLZX      least+24(FP), AX
	MOVL         first+28(FP), R8
	MOVQ         out_base+32(FP), DI
	XORQ         R9, R9
	VMOVD        AX, X1
	VPBROADCASTW X1, Y1
	VPXOR        Y0, Y0, Y0
	SHRQ         $5, CX
	JZ           done

stride:
	VPSUBUSW  (SI), Y1, Y2
	VPSUBUSW  32(SI), Y1, Y3
	VPCMPEQW  Y0, Y2, Y2
	VPCMPEQW  Y0, Y3, Y3
	VPACKSSWB Y3, Y2, Y2
	VPERMQ    $0xd8, Y2, Y2
	VPMOVMSKB Y2, AX
	TESTL     AX, AX
	JZ        zero

hit:
	TZCNTL  AX, BX
	MOVWLZX (SI)(BX*2), DX
	ADDL    R8, BX
	SHLQ    $32, DX
	ORQ     BX, DX
	MOVQ    DX, (DI)(R9*8)
	INCQ    R9
	LEAL    -1(AX), BX
	ANDL    BX, AX
	JNZ     hit

zero:
	VMOVDQU Y0, (SI)
	VMOVDQU Y0, 32(SI)
	ADDQ    $64, SI
	ADDL    $32, R8
	DECQ    CX
	JNZ     stride

done:
	VZEROUPPER
	MOVQ R9, ret+56(FP)
	RET
