//go:build !purego

#include "textflag.h"

// func widen(out *float32, pixels, next *byte, n int, shift, factor float64)
TEXT ·widen(SB), NOSPLIT, $0-48
	MOVQ         out+0(FP), DI
	MOVQ         pixels+8(FP), SI
	MOVQ         next+16(FP), DX
	MOVQ         n+24(FP), CX
	VBROADCASTSD shift+32(FP), Y2
	VBROADCASTSD factor+40(FP), Y3
	XORQ         AX, AX

loop:
	PREFETCHT0 (DX)(AX*1)
	VPMOVZXBD  (SI)(AX*1), X0
	VPMOVZXBD  4(SI)(AX*1), X1
	VCVTDQ2PD  X0, Y0
	VCVTDQ2PD  X1, Y1
	VSUBPD     Y2, Y0, Y0
	VSUBPD     Y2, Y1, Y1
	VMULPD     Y3, Y0, Y0
	VMULPD     Y3, Y1, Y1
	VCVTPD2PSY Y0, X0
	VCVTPD2PSY Y1, X1
	VMOVUPS    X0, (DI)(AX*4)
	VMOVUPS    X1, 16(DI)(AX*4)
	ADDQ       $8, AX
	CMPQ       AX, CX
	JB         loop
	VZEROUPPER
	RET
