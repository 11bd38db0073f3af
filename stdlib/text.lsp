; Comparing and copying strings, and the classes of ASCII characters.

; Negative, 0 or positive as a sorts before, with or after b.
(defun strcmp (a b)
  (while (and (getchar a 0) (= (getchar a 0) (getchar b 0)))
    (set! a (+ a 1))
    (set! b (+ b 1)))
  (- (getchar a 0) (getchar b 0)))

(defun strcpy (to from)
  (let ((p to))
    (while (setchar p 0 (getchar from 0))
      (set! p (+ p 1))
      (set! from (+ from 1)))
    to))

(defun digit? (c) (and (>= c #\0) (<= c #\9)))
(defun upper? (c) (and (>= c #\A) (<= c #\Z)))
(defun lower? (c) (and (>= c #\a) (<= c #\z)))
(defun alpha? (c) (lower? (bit-or c 0x20)))
(defun space? (c) (or (= c #\space) (and (>= c 9) (<= c 13))))

(defun upcase (c) (if (lower? c) (- c 32) c))
(defun downcase (c) (if (upper? c) (+ c 32) c))
