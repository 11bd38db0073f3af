; Prints each byte of its input in binary, forward and backward. Lisp has no carry flag, so the
; reversal is inline assembly: a bit leaves D on the left and enters K on the left.
(defun reverse-bits (byte)
  (asm (in (D byte) (A 8)) (out K) (changes D)
       "next: XCD"
       "      SHL"
       "      XCD"
       "      XCK"
       "      SRC"
       "      XCK"
       "      LUP_LP next"))

(defun print-binary (byte)
  (dotimes (i 8)
    (printchar (if (bit-and byte 0x80) #\1 #\0))
    (set! byte (u8 (shl byte 1)))))

(let ((byte 0))
  (while (set! byte (readchar))
    (print-binary byte)
    (printchar #\space)
    (print-binary (reverse-bits byte))
    (printchar #\newline)))
