;;; truth and sameness
(print (if '() 1 2) (if 0 1 2) (eq? '() 0) (null? nil) (not '()) '(#t #f) (= 'a 'a) (!= '(1) '(1)))
(print (equal? '(1 #(2 "x")) (list 1 (vector 2 "x"))) (equal? "ab" "ac") (list? '(1 . 2)))
;> 22011(1 0)11
;> 100

;;; a quote form is one writable structure
(define (counts) '(0))
(dotimes (i 3) (set-car! (counts) (cons i (car (counts)))))
(print (counts))
;> ((2 1 0 . 0))

;;; notation
#| a #| nested |# comment |#
(print [+ 1 #;(ignored) 2] '[a . [b]] `(1 ,@(list 2 3) . ,(+ 2 2)) ''a)
;> 3(a b)(1 2 3 . 4)(quote a)

;;; odd names stay names where they are bound
(define 'a 5)
(define #t 6)
(defun at (a[0]) a[0])
(print (list 'a #t (at 7) 'b))
;> (5 6 7 b)

;;; parameters
(defun f (a &rest r) (list a r))
(define (g . all) all)
(print (f 1) (f 1 2 3) (g) (apply g 1 '(2)) (apply max 1 '(9 3)) (map - '(1 2)) (apply < '(1 2 2)))
;> (1 ())(1 (2 3))()(1 2)9(-1 -2)0

;;; loops
(for (i 0 3) (display i))
(for (i 9 0 -4) (display i))
(for (i 2147483640 2147483647 5) (display (% i 10)))
(dotimes (i 9) (when (= i 2) (break)) (display i))
(defun first-over (limit xs) (while xs (when (> (car xs) limit) (return (car xs))) (set! xs (cdr xs))) 'none)
(print " " (first-over 2 '(1 5 3)) (first-over 7 '(1)) (case 3 ((1 2) 'low)))
;> 0129510501 5none0

;;; dotimes has one variable, and let makes a new one each time
(define fs '())
(dotimes (i 2) (let ((j i)) (set! fs (cons (lambda () (cons i j)) fs))))
(print (map (lambda (f) (f)) fs))
;> ((2 . 1) (2 . 0))

;;; a variable is 0 until its define
(define (peek) later)
(display (peek))
(define later '(1))
(print (peek) (let ((return -)) (return 1)))
;> 0(1)-1

;;; every argument of a comparison runs once
(print (< (begin (display "a") 2) (begin (display "b") 1) (begin (display "c") 3)))
;> abc0

;;; widths
(defvar g 300 u8)
(define x 250 u8)
(define (bump) (set! x (+ x 10)))
(print g " " (bump) " " (let ((y 200 i8) (z -1 u16)) (list y z (set! y 128))))
;> 44 4 (-56 65535 -128)

;;; numbers
(print (list (quotient 7 -2) (remainder 7 -2) (modulo 7 -2) (gcd -12 18) (expt 3 4) (expt 2 31) (even? -2) (odd? -3)))
;> (-3 1 -1 6 81 -2147483648 1 1)

;;; lists
(print (sort '((1 . a) (0 . b) (1 . c) (0 . d)) (lambda (p q) (< (car p) (car q)))))
(print (map list '(1 2 3) '(a b)) (for-each car '()) (member 4 '(1)) (fold-right list 0 '(1 2)) (fold-left list 0 '(1 2)))
;> ((0 . b) (0 . d) (1 . a) (1 . c))
;> ((1 a) (2 b))00(1 (2 0))((0 1) 2)

;;; vectors
(print (list (vector 0) (make-vector 2) (make-vector 0 1) (list->vector '(a "b" 70000))) (vector-length (vector 1 2 3)) car)
(print (apply make-vector '(1 x)) (apply substring '("abc" 1 2)) (substring "abc" 2) (fold-left list 0 '(1) '(2)))
;> (#(0) #(0 0) #() #(a b 70000))3#<function>
;> #(x)bc(0 1 2)

;;; strings keep their place in a list
(define line (makestring 3))
(define parts (list (+ (strcpy line "abc") 1) "xyz"))
(setchar (car parts) 0 #\B)
(print parts line (- (car parts) line))
;> (Bc xyz)aBc1

;;; tables and computed constants
(defun fib (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))
(defconst small (bytes 1 (fib 10) -1))
(defconst wide (words16 (fib 20) 2))
(defvar squares (map square (iota 4)))
(defconst add2 (let ((k 2)) (lambda (x) (+ x k))))
(print (list (strlen small) (getchar small 1) (getchar small 2) (get16 wide 0) (get32 (words32 -5) 0) (map add2 squares)))
;> (3 55 255 6765 -5 (2 3 6 11))

;;; many functions at one call
(define (adder k) (lambda (x) (+ x k)))
(define fs (list abs - list (adder 5) (adder (readchar)) null? (lambda (x) "s") (lambda (x) 'a) (lambda (x) '())))
(define (try x) (map (lambda (f) (f x)) fs))
(print (try -3) ((cadr fs) +5) #x1F)
;> (3 3 (-3) 2 -3 0 s a ())-531

;;; macros that compute
(defun squares-below (n) (map square (iota n)))
(defmacro square-table (n) `(bytes ,@(squares-below n)))
(defmacro my-or (&rest xs)
  (cond ((null? xs) 0) (else `(let ((t ,(car xs))) (if t t (my-or ,@(cdr xs)))))))
(defmacro defalias (new old) `(defmacro ,new (&rest xs) (cons ',old xs)))
(defalias sum +)
(define t 5)
(print (getchar (square-table 16) 15) " " (my-or 0 t) " " (sum 1 2 3))
;> 225 5 6

;;; a macro that objects
(defmacro even-only (n) (if (even? n) n (error "not even:" n)))
(print (even-only 2) (even-only 3))
;! not even: 3

;;; a macro that prints
(defmacro noisy () (display 1) 2)
(print (noisy))
;! may do no input or output

;;; a call with the wrong count
(define fs (list car cons))
(display ((car fs) '(1)))
(display ((cadr fs) 1))
;> 1
;! wrong number of arguments

;;; a call that is sure to fail, here on what is no function
(display 1)
(display ((if (readchar) cons "ab") 1))
;> 1
;! wrong type

;;; the same call, here on its count
(display 1)
(display ((if (readchar) "ab" cons) 1))
;> 1
;! wrong number of arguments

;;; a bad index
(define v (vector 1 2))
(dotimes (i 3) (display (vector-ref v i)))
;> 12
;! index out of bounds

;;; error
(error "no such thing:" '(a "b") 3)
;> no such thing: (a b) 3
;! error raised

;;; cycles are garbage too
(define (ring n) (let ((xs (iota n))) (set-cdr! (last-pair xs) xs) xs))
(define kept (ring 5))
(dotimes (i 2000) (ring 7))
(print (list-ref kept 13))
;> 3
