; What Milan and MyCpu programs need at run time. Lisp programs do not see this file.

; Both machines round toward zero.
(defun quotient (a b)
  (let ((q (/ a b)))
    (if (and (< q 0) (% a b)) (+ q 1) q)))

(defun print-line (n)
  (printnumber n)
  (printchar #\newline))

; The byte after a number is kept: it may be the next one's sign, or the end of the input.
(defvar lookahead #\space)

(defun read-integer ()
  (let ((c lookahead) (negative 0) (n 0))
    (while (and c (<= c #\space))
      (set! c (readchar)))
    (when (or (set! negative (= c #\-)) (= c #\+))
      (set! c (readchar)))
    (unless (digit? c) (%bad-input))
    (while (digit? c)
      (set! n (+ (* n 10) (- c #\0)))
      (set! c (readchar)))
    (set! lookahead c)
    (if negative (- n) n)))

; Real memory and a real stack, for programs whose addresses or depths are not static.
; The front end defines `memory-words` and `stack-words`, which differ between the machines.
(defconst memory (makearray32 memory-words))
(defconst stack (makearray32 stack-words))
(defvar depth 0)

(defun checked (address)
  (if (and (>= address 0) (< address memory-words)) address (%bad-address)))

(defun load (address) (get32 memory (checked address)))
(defun store (address value) (set32 memory (checked address) value))

(defun push (value)
  (when (>= depth stack-words) (%stack-overflow))
  (set32 stack depth value)
  (set! depth (+ depth 1)))

(defun pop ()
  (when (<= depth 0) (%empty-stack))
  (get32 stack (set! depth (- depth 1))))
