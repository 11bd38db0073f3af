; A virtual machine: Brainfuck. The first line is a program of up to 64 commands, and the rest is
; its input. The tape is a ring of 16 cells.
(defconst code (makestring 64))
(defconst tape (makestring 15))

(defmacro step! (place by mask)
  `(set! ,place (bit-and (+ ,place ,by) ,mask)))

; Walks from the bracket at `at` to its partner.
(defun partner (at direction depth)
  (define command (getchar code at))
  (cond ((= command #\[) (step! depth 1 0xFF))
        ((= command #\]) (step! depth -1 0xFF)))
  (if depth
      (partner (u8 (+ at direction)) direction depth)
      at))

(readstring code)
(let ((at 0) (head 0) (command 0))
  (while (set! command (getchar code at))
    (define cell (getchar tape head))
    (cond ((= command #\+) (setchar tape head (u8 (+ cell 1))))
          ((= command #\-) (setchar tape head (u8 (- cell 1))))
          ((= command #\>) (step! head 1 15))
          ((= command #\<) (step! head -1 15))
          ((= command #\.) (printchar cell))
          ((= command #\,) (setchar tape head (readchar)))
          ((= command #\[) (unless cell (set! at (partner at 1 0))))
          ((= command #\]) (when cell (set! at (partner at -1 0)))))
    (step! at 1 0xFF)))
