; `%f` is what runs when `f` gets an unusual count of arguments, or is a macro used as a value.
; `apply` may run it for the usual count too.

(defun %+ xs (fold-left + 0 xs))
(defun %* xs (fold-left * 1 xs))
(defun %- xs (cond ((null? xs) 0) ((cdr xs) (fold-left - (car xs) (cdr xs))) (else (- (car xs)))))
(defun %bit-and (x . xs) (fold-left bit-and x xs))
(defun %bit-or (x . xs) (fold-left bit-or x xs))
(defun %bit-xor (x . xs) (fold-left bit-xor x xs))
(defun %min (x . xs) (fold-left min x xs))
(defun %max (x . xs) (fold-left max x xs))
(defun %gcd xs (fold-left gcd 0 xs))
(defun %lcm xs (fold-left lcm 1 xs))
(defun %not (x) (not x))

(defun %in-order? (before? xs)
  (while (and xs (cdr xs))
    (unless (before? (car xs) (cadr xs)) (return 0))
    (set! xs (cdr xs)))
  1)

(defun %= xs (%in-order? = xs))
(defun %< xs (%in-order? < xs))
(defun %> xs (%in-order? > xs))
(defun %<= xs (%in-order? <= xs))
(defun %>= xs (%in-order? >= xs))

(defun %list xs xs)
(defun %vector xs (list->vector xs))
(defun %print xs (for-each display xs) (newline))
(defun %exit status (halt))

(defun %error xs
  (while xs
    (display (car xs))
    (when (set! xs (cdr xs)) (printchar #\space)))
  (newline)
  (%raise))

(defun %append lists
  (let ((backward (reverse lists)))
    (if backward (fold append (car backward) (cdr backward)) ())))

(defun %string-append strings (fold-left string-append "" strings))
(defun %vector-append vectors (fold-left vector-append (vector) vectors))
(defun %compose functions (fold-left compose identity functions))

; The one optional argument, if it has come.
(defun %optional (more default)
  (cond ((null? more) default) ((cdr more) (%wrong-count)) (else (car more))))

(defun %substring (string from . more) (substring string from (%optional more (strlen string))))
(defun %make-string (length . more) (make-string length (%optional more #\space)))
(defun %number->string (n . more) (%digits n (%optional more 10)))
(defun %make-vector (length . more) (make-vector length (%optional more 0)))

(defun %member (x xs . more)
  (let ((same? (%optional more equal?))) (find-tail (lambda (item) (same? x item)) xs)))

(defun %assoc (key pairs . more)
  (let ((same? (%optional more equal?))) (find (lambda (pair) (same? key (car pair))) pairs)))

(defun %iota (count . more)
  (%count-from (if more (car more) 0) (if (and more (cdr more)) (cadr more) 1) count))

(defun %apply (f . arguments)
  (let ((backward (reverse arguments)))
    (if backward (apply f (%turn! (cdr backward) (car backward))) (f))))

; Several lists go in step, to the end of the shortest.
(defun %for-each (f xs . more)
  (let ((lists (cons xs more)))
    (while (not (any null? lists))
      (%spread f (map car lists))
      (set! lists (map cdr lists)))))

(defun %rows (lists) (%spread map (cons list lists)))
(defun %vector-rows (vectors) (%rows (map vector->list vectors)))
(defun %on-row (f) (lambda (row) (%spread f row)))

(defun %any (test xs . more) (any (%on-row test) (%rows (cons xs more))))
(defun %every (test xs . more) (every (%on-row test) (%rows (cons xs more))))
(defun %append-map (f xs . more) (append-map (%on-row f) (%rows (cons xs more))))
(defun %vector-for-each (f v . more) (for-each (%on-row f) (%vector-rows (cons v more))))
(defun %vector-map (f v . more) (list->vector (map (%on-row f) (%vector-rows (cons v more)))))

(defun %fold-left (f total xs . more)
  (%each (row (%rows (cons xs more))) (set! total (%spread f (cons total row))))
  total)

(defun %fold-rows (f total rows)
  (%each (row rows) (set! total (%spread f (append! row (list total)))))
  total)

(defun %fold (f total xs . more) (%fold-rows f total (%rows (cons xs more))))
(defun %fold-right (f total xs . more) (%fold-rows f total (reverse! (%rows (cons xs more)))))

(defun %map (f xs . more)
  (let ((lists (cons xs more)) (result ()))
    (while (not (any null? lists))
      (set! result (cons (%spread f (map car lists)) result))
      (set! lists (map cdr lists)))
    (reverse! result)))
