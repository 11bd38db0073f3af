; Given 0, prints 0 once. Given 1, prints 1 for ever.
(define answer (readchar))
(while (= (printchar answer) #\1))
