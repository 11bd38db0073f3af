; Scheme's names for strings and characters.

(defun string-length (string) (strlen string))
(defun string-ref (string index) (getchar string index))
(defun string-set! (string index c) (setchar string index c))
(defun string=? (a b) (= (strcmp a b) 0))
(defun string<? (a b) (< (strcmp a b) 0))
(defun string>? (a b) (> (strcmp a b) 0))
(defun string<=? (a b) (<= (strcmp a b) 0))
(defun string>=? (a b) (>= (strcmp a b) 0))
(defun string-null? (string) (= (getchar string 0) 0))

(defun char->integer (c) c)
(defun integer->char (n) n)
(defun char-upcase (c) (upcase c))
(defun char-downcase (c) (downcase c))
(defun char-alphabetic? (c) (alpha? c))
(defun char-numeric? (c) (digit? c))
(defun char-whitespace? (c) (space? c))
(defun char-upper-case? (c) (upper? c))
(defun char-lower-case? (c) (lower? c))

; The end of input reads as a zero byte.
(defun read-char () (readchar))
(defun eof-object? (c) (eq? c 0))

(defun string-for-each (f string)
  (dotimes (i (strlen string)) (f (getchar string i))))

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

(defun make-string (length c)
  (let ((result (%new-string length)))
    (dotimes (i length) (setchar result i c))
    result))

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

(defun string-map (f string)
  (let* ((length (strlen string)) (result (%new-string length)))
    (dotimes (i length) (setchar result i (f (getchar string i))))
    result))

(defun string-upcase (string) (string-map upcase string))
(defun string-downcase (string) (string-map downcase string))
(defun string characters (list->string characters))

(defun list->string (characters)
  (let* ((result (%new-string (length characters))) (p result))
    (%each (c characters)
      (setchar p 0 c)
      (set! p (+ p 1)))
    result))

(defun number->string (n) (%digits n 10))

(defun %digits (n radix)
  (unless (<= 2 radix 36) (%bad-index))
  (let ((length (if (<= n 0) 1 0)) (left n))
    (while left
      (set! left (quotient left radix))
      (set! length (+ length 1)))
    (let ((result (%new-string length)))
      (setchar result 0 (if n #\- #\0))
      (while n
        (let ((digit (abs (remainder n radix))))
          (setchar result (set! length (- length 1)) (+ digit (if (< digit 10) #\0 (- #\a 10)))))
        (set! n (quotient n radix)))
      result)))
