; Scheme's names for strings and characters.

(defun string-length (string) (strlen string))
(defun string-ref (string index) (getchar string index))
(defun string-set! (string index c) (setchar string index c))
(defun string=? (a b) (= (strcmp a b) 0))
(defun string<? (a b) (< (strcmp a b) 0))
(defun string>? (a b) (> (strcmp a b) 0))

(defun char->integer (c) c)
(defun integer->char (n) n)
(defun char-upcase (c) (upcase c))
(defun char-downcase (c) (downcase c))
(defun char-alphabetic? (c) (alpha? c))
(defun char-numeric? (c) (digit? c))
(defun char-whitespace? (c) (space? c))

(defun string->list (string)
  (let ((result ()))
    (for (i (- (strlen string) 1) -1 -1)
      (set! result (cons (getchar string i) result)))
    result))

(defun string->number (string)
  (let* ((negative (= (getchar string 0) #\-)) (p (+ string negative)) (n 0))
    (while (digit? (getchar p 0))
      (set! n (+ (* n 10) (- (getchar p 0) #\0)))
      (set! p (+ p 1)))
    (cond ((getchar p 0) 0) (negative (- n)) (else n))))

; New strings are cut from one array, and are never freed.
(defconst %string-room 1000000)
(defconst %strings (makestring %string-room))
(defvar %strings-used 0)

(defun %new-string (length)
  (let ((start %strings-used))
    (when (< length 0) (%bad-index))
    (when (>= length (- %string-room start)) (%out-of-memory))
    (set! %strings-used (+ start length 1))
    (+ %strings start)))

(defun substring (string from to)
  (unless (<= 0 from to (strlen string)) (%bad-index))
  (let ((result (%new-string (- to from))))
    (for (i from to) (setchar result (- i from) (getchar string i)))
    result))

(defun string-copy (string) (strcpy (%new-string (strlen string)) string))

(defun string-append (a b)
  (let ((result (%new-string (+ (strlen a) (strlen b)))))
    (strcpy (+ (strcpy result a) (strlen a)) b)
    result))

(defun list->string (characters)
  (let* ((result (%new-string (length characters))) (p result))
    (%each (c characters)
      (setchar p 0 c)
      (set! p (+ p 1)))
    result))

(defun number->string (n)
  (let ((length (if (<= n 0) 1 0)) (left n))
    (while left
      (set! left (quotient left 10))
      (set! length (+ length 1)))
    (let ((result (%new-string length)))
      (setchar result 0 (if n #\- #\0))
      (while n
        (setchar result (set! length (- length 1)) (+ #\0 (abs (remainder n 10))))
        (set! n (quotient n 10)))
      result)))
