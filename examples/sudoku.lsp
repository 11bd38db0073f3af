; Solves a sudoku by backtracking. It is far too large for 256 bytes, so it runs banked.
; Give it 81 cells, with `.` or 0 for an empty one. Everything else in the input is skipped.
(defconst cells 81)
(defconst all-digits 0x3FE)

(defconst grid (makestring cells))
; For each cell, its three groups: rows are 0 to 8, columns 9 to 17 and boxes 18 to 26.
(defconst groups (makestring (* 3 cells)))
; For each group, a bit for each digit that it holds.
(defconst taken (makearray16 27))
(defvar guesses 0)

(defmacro for-groups ((group cell) &rest body)
  `(dotimes (kind 3)
     (let ((,group (getchar groups (+ (* kind cells) ,cell))))
       ,@body)))

(defun lay-out-groups ()
  (dotimes (cell cells)
    (let ((row (/ cell 9)) (column (% cell 9)))
      (setchar groups cell row)
      (setchar groups (+ cells cell) (+ 9 column))
      (setchar groups (+ cells cells cell) (+ 18 (* 3 (/ row 3)) (/ column 3))))))

(defun candidates (cell)
  (define used 0)
  (for-groups (group cell)
    (set! used (bit-or used (get16 taken group))))
  (bit-and all-digits (bit-not used)))

(defun allowed? (cell digit)
  (bit-and (candidates cell) (shl 1 digit)))

; Puts the digit in an empty cell, or takes it out again.
(defun toggle (cell digit)
  (setchar grid cell (bit-xor (getchar grid cell) digit))
  (for-groups (group cell)
    (set16 taken group (bit-xor (get16 taken group) (shl 1 digit)))))

(defun count-bits (bits count)
  (if bits (count-bits (bit-and bits (- bits 1)) (u8 (+ count 1))) count))

; The empty cell with the fewest candidates, or -1 if the grid is full.
(defun hardest-cell ()
  (let ((best -1) (fewest 10) (cell 0))
    (while (and (< cell cells) (> fewest 1))
      (unless (getchar grid cell)
        (define count (count-bits (candidates cell) 0))
        (when (< count fewest)
          (set! best cell)
          (set! fewest count)))
      (set! cell (+ cell 1)))
    best))

(defun try-digits (cell digit)
  (cond ((> digit 9) 0)
        ((not (allowed? cell digit)) (try-digits cell (+ digit 1)))
        (else (set! guesses (+ guesses 1))
              (toggle cell digit)
              (or (solve)
                  (do (toggle cell digit)
                      (try-digits cell (+ digit 1)))))))

(defun solve ()
  (define cell (hardest-cell))
  (or (< cell 0) (try-digits cell 1)))

(defun give-up (reason)
  (printstring reason)
  (halt))

(defun read-cell ()
  (define c (readchar))
  (cond ((= c 0) (give-up "The puzzle needs 81 cells.\n"))
        ((= c #\.) 0)
        ((digit? c) (- c #\0))
        (else (read-cell))))

(defun read-grid ()
  (dotimes (cell cells)
    (define digit (read-cell))
    (when digit
      (unless (allowed? cell digit)
        (give-up "The clues contradict each other.\n"))
      (toggle cell digit))))

(defun print-grid ()
  (dotimes (cell cells)
    (when (and cell (= (% cell 27) 0))
      (printstring "------+-------+------\n"))
    (printnumber (getchar grid cell))
    (printstring (cond ((= (% cell 9) 8) "\n")
                       ((= (% cell 3) 2) " | ")
                       (else " ")))))

(lay-out-groups)
(read-grid)
(unless (solve)
  (give-up "There is no solution.\n"))
(print-grid)
(printstring "Digits tried: ")
(printnumber guesses)
(printchar #\newline)
