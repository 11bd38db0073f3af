; A countdown driven by interrupts.   tlc run examples/countdown.lsp --device timer=100000000
; The handler keeps the time, and the main program never looks at a clock.
(defvar pending 0)

(defun tick (count)
  (set! pending (u8 (+ pending 1))))

(on-interrupt tick)

(defun wait-for-tick ()
  (while (= pending 0))
  ; A tick between this read and this write of `pending` would be lost.
  (mask-interrupts)
  (set! pending (u8 (- pending 1)))
  (unmask-interrupts))

(dotimes (i 5)
  (printchar (- #\5 i))
  (printchar #\newline)
  (wait-for-tick))
(printstring "Lift-off!\n")
