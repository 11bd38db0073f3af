; An interactive Lisp that runs on tiny-lemon. Its pairs, closures, tail calls and collector are
; those of the compiled language, so all that is left to write is `read`, `evaluate` and `show`.

; A symbol is a vector of its characters and its global value.
(define symbols '())
(define (spelling symbol) (vector-ref symbol 0))

(define (intern characters)
  (or (find (lambda (symbol) (equal? (spelling symbol) characters)) symbols)
      (car (set! symbols (cons (vector characters 'unbound) symbols)))))

(define (named text) (intern (string->list text)))
(define QUOTE (named "quote"))
(define IF (named "if"))
(define DEFINE (named "define"))
(define LAMBDA (named "lambda"))

; After a mistake, everything yields 0 until the next prompt.
(define mistake #f)
(define (fail message culprit)
  (unless mistake (set! mistake (cons message culprit)))
  0)

;;; Reading

(define next #\space)
(define (advance) (let ((c next)) (set! next (readchar)) c))
(define (peek) (while (<= next #\space) (advance)) next)

(define (read)
  (case (peek)
    ((#\() (advance) (read-items))
    ((#\)) (advance) (fail "nothing is open before" (named ")")))
    ((#\') (advance) (list QUOTE (read)))
    (else (let ((word (read-word)))
            (if (every digit? word)
                (fold-left (lambda (n c) (+ (* n 10) (- c #\0))) 0 word)
                (intern word))))))

(define (read-items)
  (if (= (peek) #\)) (begin (advance) '()) (cons (read) (read-items))))

(define (read-word)
  (if (or (<= next #\space) (= next #\() (= next #\))) '() (cons (advance) (read-word))))

;;; Evaluating

; A scope is a list of pairs, each a symbol and its value.
(define (evaluate form scope)
  (cond (mistake 0)
        ((vector? form) (look-up form scope))
        ((not (pair? form)) form)
        ((is? form QUOTE 2) (cadr form))
        ((is? form IF 4) (evaluate (if (evaluate (cadr form) scope) (caddr form) (cadddr form)) scope))
        ((and (is? form DEFINE 3) (vector? (cadr form)))
         (let ((value (evaluate (caddr form) scope)))
           (unless mistake (vector-set! (cadr form) 1 value))
           (cadr form)))
        ((and (is? form LAMBDA 3) (list? (cadr form))) (closure (cadr form) (caddr form) scope))
        (else (let ((values (map (lambda (part) (evaluate part scope)) form)))
                (if (procedure? (car values))
                    ((car values) (cdr values))
                    (fail "not a function:" (car values)))))))

(define (is? form keyword size) (and (eq? (car form) keyword) (= (length form) size)))

(define (look-up symbol scope)
  (cond ((assq symbol scope) => cdr)
        ((eq? (vector-ref symbol 1) 'unbound) (fail "unbound:" symbol))
        (else (vector-ref symbol 1))))

; A function takes the list of its arguments.
(define (closure names body scope)
  (lambda (arguments)
    (if (= (length arguments) (length names))
        (evaluate body (append (map cons names arguments) scope))
        (fail "wrong arguments:" arguments))))

(define (primitive name count suits? f)
  (vector-set! (named name) 1
               (lambda (arguments)
                 (if (and (= (length arguments) count) (every suits? arguments))
                     (apply f arguments)
                     (fail "wrong arguments:" arguments)))))

(define (anything x) #t)
(for-each (lambda (name f) (primitive name 2 number? f)) '("+" "-" "*" "<") (list + - * <))
(primitive "=" 2 anything eq?)
(primitive "cons" 2 anything cons)
(primitive "pair?" 1 anything pair?)
(primitive "car" 1 pair? car)
(primitive "cdr" 1 pair? cdr)

;;; Printing

(define (show value)
  (cond ((vector? value) (for-each printchar (spelling value)))
        ((pair? value)
         (display "(")
         (show (car value))
         (while (pair? (set! value (cdr value)))
           (display " ")
           (show (car value)))
         (unless (null? value)
           (display " . ")
           (show value))
         (display ")"))
        (else (display value))))

(while #t
  (display "> ")
  (let ((value (evaluate (read) '())))
    (when mistake
      (display (car mistake))
      (display " ")
      (set! value (cdr mistake))
      (set! mistake #f))
    (show value)
    (newline)))
