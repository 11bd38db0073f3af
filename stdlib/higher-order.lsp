; Functions that take functions. The compiler makes a copy of each for the function that it gets.

(defun identity (x) x)
(defun compose (f g) (lambda (x) (f (g x))))

(defun for-each (f xs) (%each (x xs) (f x)))

(defun map (f xs)
  (let ((result ()))
    (%each (x xs) (set! result (cons (f x) result)))
    (reverse! result)))

(defun filter (keep? xs)
  (let ((result ()))
    (%each (x xs) (when (keep? x) (set! result (cons x result))))
    (reverse! result)))

(defun remove (drop? xs) (filter (lambda (x) (not (drop? x))) xs))
(defun delete (item xs) (filter (lambda (x) (not (equal? item x))) xs))

(defun filter-map (f xs) (filter identity (map f xs)))

(defun delete-duplicates (xs)
  (let ((result ()))
    (%each (x xs) (unless (member x result) (set! result (cons x result))))
    (reverse! result)))

(defun list-tabulate (count f) (map f (iota count)))
(defun build-list (count f) (list-tabulate count f))

(defun take-while (keep? xs)
  (let ((result ()))
    (%each (x xs) (if (keep? x) (set! result (cons x result)) (break)))
    (reverse! result)))

(defun drop-while (drop? xs) (or (find-tail (lambda (x) (not (drop? x))) xs) ()))

(defun fold-left (f total xs)
  (%each (x xs) (set! total (f total x)))
  total)

(defun fold (f total xs)
  (%each (x xs) (set! total (f x total)))
  total)

(defun fold-right (f total xs) (fold f total (reverse xs)))
(defun foldl (f total xs) (fold f total xs))
(defun foldr (f total xs) (fold-right f total xs))
(defun reduce (f empty xs) (if (null? xs) empty (fold f (car xs) (cdr xs))))
(defun append-map (f xs) (fold-right append () (map f xs)))

(defun find (wanted? xs)
  (%each (x xs) (when (wanted? x) (return x))))

(defun find-tail (wanted? xs)
  (cond ((null? xs) 0) ((wanted? (car xs)) xs) (else (find-tail wanted? (cdr xs)))))

(defun any (test xs)
  (%each (x xs) (let ((result (test x))) (when result (return result)))))

(defun every (test xs)
  (let ((result 1))
    (%each (x xs) (unless (set! result (test x)) (break)))
    result))

(defun apply (f arguments) (%spread f (list-copy arguments)))

; A stable merge sort.
(defun sort (xs less?) (%sort-first (length xs) xs less?))
(defun list-sort (less? xs) (sort xs less?))

(defun %sort-first (count xs less?)
  (cond ((= count 0) ())
        ((= count 1) (list (car xs)))
        (else (let ((half (shr count 1)))
                (%merge! (%sort-first half xs less?)
                         (%sort-first (- count half) (list-tail xs half) less?)
                         less?)))))

(defun %merge! (xs ys less?)
  (let ((merged ()))
    (while (and xs ys)
      (let ((least (if (less? (car ys) (car xs)) ys xs)))
        (if (eq? least ys) (set! ys (cdr ys)) (set! xs (cdr xs)))
        (set-cdr! least merged)
        (set! merged least)))
    (%turn! merged (or xs ys))))
