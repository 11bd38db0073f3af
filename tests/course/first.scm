;;; hello
(display "Hello, world!")
(newline)
;> Hello, world!

;;; arithmetic
(display (+ 1 (* 2 3) (- 10 4))) (newline)
(display (quotient -7 2)) (display " ") (display (remainder -7 2)) (display " ") (display (modulo -7 2))
;> 13
;> -3 -1 1

;;; definitions
(define size 7)
(define (square x) (* x x))
(define (sum-of-squares a b) (+ (square a) (square b)))
(display (sum-of-squares size (+ size 1)))
;> 113

;;; conditionals
(define (sign n) (cond ((< n 0) 'negative) ((= n 0) 'zero) (else 'positive)))
(display (list (sign -4) (sign 0) (sign 9)))
;> (negative zero positive)

;;; factorial
(define (factorial n) (if (zero? n) 1 (* n (factorial (- n 1)))))
(display (factorial 10))
;> 3628800

;;; fibonacci by iteration
(define (fib n)
  (define (step a b left) (if (= left 0) a (step b (+ a b) (- left 1))))
  (step 0 1 n))
(display (map fib '(0 1 2 10 40)))
;> (0 1 1 55 102334155)

;;; let and its kin
(let ((x 2) (y 3))
  (let* ((x (* x y)) (y (+ x y)))
    (letrec ((ev? (lambda (n) (if (= n 0) 'even (od? (- n 1)))))
             (od? (lambda (n) (if (= n 0) 'odd (ev? (- n 1))))))
      (display (list x y (ev? y))))))
;> (6 9 odd)

;;; pairs
(define p (cons 1 2))
(display p) (display (car p)) (display (cons p (cons 3 '())))
;> (1 . 2)1((1 . 2) 3)

;;; list recursion
(define (my-length xs) (if (null? xs) 0 (+ 1 (my-length (cdr xs)))))
(define (my-append xs ys) (if (null? xs) ys (cons (car xs) (my-append (cdr xs) ys))))
(define (my-reverse xs) (if (null? xs) '() (my-append (my-reverse (cdr xs)) (list (car xs)))))
(display (my-reverse '(a b (c d) e))) (display (my-length '(a b (c d) e)))
;> (e (c d) b a)4

;;; map, filter and fold
(define numbers (iota 10 1))
(display (apply + (map (lambda (n) (* n n)) (filter odd? numbers))))
;> 165

;;; functions that make functions
(define (make-adder n) (lambda (x) (+ x n)))
(define (repeated f n) (if (= n 1) f (lambda (x) (f ((repeated f (- n 1)) x)))))
(display ((repeated (make-adder 3) 5) 1))
;> 16

;;; a counter
(define (make-counter) (let ((n 0)) (lambda () (set! n (+ n 1)) n)))
(define a (make-counter))
(define b (make-counter))
(a) (a) (b)
(display (a)) (display (b))
;> 32

;;; association lists
(define ages '((ann . 31) (bo . 4) ("cy" . 58)))
(display (cdr (assq 'bo ages))) (display (assoc "cy" ages))
(display (if (assq 'di ages) "known" "unknown"))
;> 4(cy . 58)unknown

;;; trees
(define (flatten tree)
  (cond ((null? tree) '()) ((pair? tree) (append (flatten (car tree)) (flatten (cdr tree)))) (else (list tree))))
(display (flatten '(1 (2 (3 ()) 4) ((5)))))
;> (1 2 3 4 5)

;;; fizzbuzz
(let loop ([i 1])
  (when (<= i 15)
    (display (case (gcd i 15) [(15) "FizzBuzz"] [(5) "Buzz"] [(3) "Fizz"] [else i]))
    (display " ")
    (loop (+ i 1))))
;> 1 2 Fizz 4 Buzz Fizz 7 8 Fizz Buzz 11 Fizz 13 14 FizzBuzz

;;; vectors
(define v (make-vector 4 'empty))
(vector-set! v 1 '(a b))
(display v) (display (vector->list #(1 2 3)))
;> #(empty (a b) empty empty)(1 2 3)

;;; strings
(import (scheme base) (scheme write))
(define name (string-append "tiny" "-" "lemon"))
(write (list name (string-length name) (substring name 5 10) (number->string -42)))
(display (list->string (reverse (string->list name))))
;> ("tiny-lemon" 10 "lemon" "-42")nomel-ynit

;;; any number of arguments
(define (average first . others) (quotient (apply + first others) (+ 1 (length others))))
(display (average 4)) (display (average 2 4 9))
;> 45

;;; a second try at a definition
(define (area r) (* 3 r r))
(define (report) (display (area 2)) (display " "))
(report)
(define (area r) (quotient (* 22 r r r) (* 7 r)))
(define (double f) (lambda (x) (* 2 (f x))))
(display (area 7)) (display " ")
(set! area (double area))
(report)
;> 12 154 24

;;; the car of the empty list
(define (last-of xs) (if (null? (cdr xs)) (car xs) (last-of (cdr xs))))
(display (last-of '(1 2)))
(display (last-of '()))
;> 2
;! wrong type

;;; a list without its quote
(display (length (1 2 3)))
;! put `'` before them to make a list

;;; a symbol without its quote
(display (list apple 2))
;! `'apple` for the symbol

;;; one pair of parentheses too many
(define (double x) ((* 2 x)))
(display (double 4))
;! remove the parentheses to use its value

;;; a missing parenthesis
(define (double x) (* 2 x)
(display (double 4))
;! add a `)`

;;; Scheme's loop
(do ((i 0 (+ i 1))) ((= i 3)) (display i))
;! write `(for (i from to) form…)`

;;; floats
(define pi 3.14)
(display (sqrt pi))
;! numbers are whole
;! there are no floats or fractions

;;; Common Lisp
(defun sign (n) (cond ((minusp n) -1) (t 1)))
(setq x (mod 7 2))
(format t "~a" (1+ 2))
;! write `(negative? x)`
;! write `else` as the last test
;! write `(set! name value)`
;! write `(+ x 1)`
;! write `(% x y)`
;! there are no format strings

;;; continuations
(display (call/cc (lambda (k) (k 1))))
;! there are no continuations

;;; syntax-rules
(define-syntax swap! (syntax-rules () ((_ a b) (let ((t a)) (set! a b) (set! b t)))))
;! write (defmacro name

;;; too few arguments
(define (add a b) (+ a b))
(display (add 1))
;! `add` takes 2 arguments, not 1
