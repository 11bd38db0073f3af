; Counting out: the letters of a line stand in a ring, and every third one leaves.
; With `--target bare` the free RAM is the heap, and a pair takes two bytes.

(define (read-line)
  (let ((c (readchar)))
    (if (> c #\newline) (cons c (read-line)) '())))

(define (count-out ring)
  (let* ((before (cddr ring)) (leaving (cdr before)))
    (printchar (car leaving))
    (unless (eq? leaving before)
      (set-cdr! before (cdr leaving))
      (count-out before))))

(define letters (read-line))
(when letters
  (let ((last (last-pair letters)))
    (set-cdr! last letters)
    (count-out last)))
(newline)
