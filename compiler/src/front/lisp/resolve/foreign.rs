//! What to tell someone who writes Scheme or Common Lisp that this language lacks.

use super::{Resolved, Resolver};
use crate::front::lisp::expand::Operator;
use crate::front::lisp::syntax::Form;

/// Names of functions and forms, and our way to do the same.
const FUNCTIONS: &[(&str, &str)] = &[
    ("progn prog block", "write `(do form…)` or `(begin form…)`"),
    ("prog1 begin0", "write `(let ((first form)) other… first)`"),
    ("setq", "write `(set! name value)`, once `define` has made the variable"),
    ("setf", "write `(set! name value)`, or use `set-car!`, `set-cdr!` or `vector-set!`"),
    ("defparameter", "write `(defvar name value)` or `(define name value)`"),
    ("defconstant", "write `(defconst name value)`"),
    ("1+ add1 inc", "write `(+ x 1)`"),
    ("1- -1+ sub1 dec", "write `(- x 1)`"),
    ("incf", "write `(set! x (+ x 1))`"),
    ("decf", "write `(set! x (- x 1))`"),
    ("push", "write `(set! xs (cons x xs))`"),
    ("pop", "take `(car xs)`, and then write `(set! xs (cdr xs))`"),
    ("mod", "write `(% x y)` or `(modulo x y)`"),
    ("rem", "write `(remainder x y)`"),
    ("== eq eql char=", "write `(= x y)` or `(eq? x y)`"),
    ("/= <> not=", "write `(!= x y)`"),
    ("equal equalp string=", "write `(equal? x y)`"),
    ("null endp nil?", "write `(null? x)`"),
    ("atom", "write `(not (pair? x))`"),
    ("consp", "write `(pair? x)`"),
    ("listp", "write `(list? x)`"),
    ("numberp integerp", "write `(number? x)`"),
    ("symbolp", "write `(symbol? x)`"),
    ("stringp", "write `(string? x)`"),
    ("functionp", "write `(procedure? x)`"),
    ("zerop", "write `(zero? x)`"),
    ("plusp", "write `(positive? x)`"),
    ("minusp", "write `(negative? x)`"),
    ("evenp", "write `(even? x)`"),
    ("oddp", "write `(odd? x)`"),
    ("funcall", "call the value itself: write `(f x…)`"),
    ("function", "a function's name is its value: write `f` for `#'f`"),
    ("fn λ named-lambda", "write `(lambda (parameter…) form…)`"),
    ("labels flet", "write `(define (name parameter…) form…)` in the body, or use `letrec`"),
    ("mapcar", "write `(map f xs)`"),
    ("mapc dolist", "write `(for-each (lambda (x) form…) xs)`"),
    ("remove-if-not", "write `(filter keep? xs)`"),
    ("remove-if", "write `(filter (lambda (x) (not (drop? x))) xs)`"),
    ("nth elt", "write `(list-ref xs index)`"),
    ("nthcdr", "write `(list-tail xs count)`"),
    ("nconc", "write `(append xs ys)`"),
    ("nreverse", "write `(reverse xs)`"),
    ("rplaca", "write `(set-car! pair x)`"),
    ("rplacd", "write `(set-cdr! pair x)`"),
    ("aref svref", "write `(vector-ref vector index)`"),
    ("make-array", "write `(make-vector length fill)`"),
    ("make-string", "write `(makestring length)`, with a constant length"),
    (
        "format printf",
        "there are no format strings: write `(print \"x is \" x)`, which ends the line, or use `display`",
    ),
    ("princ prin1 pp", "write `(display x)`"),
    ("terpri fresh-line", "write `(newline)`"),
    ("println write-line", "write `(print x)`"),
    (
        "read",
        "there is no reader at run time: use `(readnumber)`, `(readchar)` or `(readstring s)`",
    ),
    ("read-line", "write `(readstring (makestring 80))`"),
    (
        "loop",
        "write `(for (i from to) form…)`, `(while test form…)` or `(let loop ((x start)) form…)`",
    ),
    ("return-from", "write `(return value)`"),
    ("load require use use-modules", "write `(include \"file.lsp\")`; the library needs no import"),
    ("logand bitwise-and", "write `(bit-and x y)`"),
    ("logior bitwise-ior bitwise-or", "write `(bit-or x y)`"),
    ("logxor bitwise-xor", "write `(bit-xor x y)`"),
    ("ash arithmetic-shift", "write `(shl x count)` or `(shr x count)`"),
    ("random", "write `(% (random-byte) n)`, and run with `--device random`"),
    (
        "define-syntax syntax-rules let-syntax define-macro define-syntax-rule",
        "write (defmacro name (parameter…) `template), which is hygienic too",
    ),
    ("gensym", "there is none, and no need: the names in a template are private to each call"),
    (
        "call/cc call-with-current-continuation call/ec let/cc dynamic-wind",
        "there are no continuations; `(return value)` and `(break)` leave early",
    ),
    (
        "values call-with-values let-values let*-values define-values receive multiple-value-bind",
        "there are no multiple values; return a list or a pair",
    ),
    (
        "define-record-type define-struct defstruct struct defclass",
        "there are no records; use a vector or a list",
    ),
    (
        "make-hash-table make-hash make-equal-hash-table gethash hash-ref hash-set! hash-table-set! hash-table-ref",
        "there are no hash tables; use a list of pairs with `assoc`",
    ),
    (
        "guard raise catch throw handler-case with-exception-handler",
        "there are no exceptions; `(error x…)` stops the program",
    ),
    ("eval", "there is no `eval`; a macro can compute a form while the program is compiled"),
    (
        "string->symbol intern",
        "symbols are not made at run time; quote one, as in `'name`, or compare strings with `equal?`",
    ),
    (
        "sqrt exp log sin cos tan atan exact->inexact inexact float numerator denominator",
        "there are no floats or fractions; `(exact-integer-sqrt n)` is the whole part of a square root",
    ),
    ("char?", "characters are numbers: write `(number? x)`"),
    ("case-lambda", "write `(lambda arguments form…)`, and look at the list"),
    ("match", "there is no pattern matching; use `cond` or `case`"),
    ("runtime current-time real-time time", "there is no clock; `tlc run --stats` counts steps"),
];

const VARIABLES: &[(&str, &str)] = &[
    ("t T otherwise", "write `else` as the last test of a `cond`, and `#t` for true"),
    ("NIL", "names are case-sensitive; write `nil`"),
    ("else", "`else` belongs only at the start of the last clause of `cond` or `case`"),
    (".", "a dot belongs in quoted data or in parameters; `(apply f x xs)` spreads a list"),
    ("pi", "there are no floats; scale the numbers instead"),
];

fn look_up(table: &[(&str, &str)], name: &str) -> Option<String> {
    let entry = table.iter().find(|(names, _)| names.split(' ').any(|known| known == name));
    entry.map(|(_, advice)| (*advice).into())
}

pub fn advice_on_variable(name: &str) -> Option<String> {
    let is_function = name.len() > 1 && name.contains(|c: char| !c.is_alphabetic() || c == 'p');
    let as_function = || look_up(FUNCTIONS, name).filter(|_| is_function);
    look_up(VARIABLES, name).or_else(as_function)
}

pub fn advice_on_function(name: &str) -> Option<String> {
    let path = name.strip_prefix('c').and_then(|rest| rest.strip_suffix('r'));
    let path = path.filter(|path| path.len() > 4 && path.chars().all(|c| matches!(c, 'a' | 'd')));
    let nested = path.map(|path| {
        format!("write `(c{}r (c{}r x))`", &path[..path.len() - 4], &path[path.len() - 4..])
    });
    look_up(FUNCTIONS, name).or(nested)
}

impl Resolver<'_> {
    /// Refuses `(do ((name start step)…) (test result…) form…)`, unless it is a valid sequence.
    pub(super) fn refuse_schemes_loop(&self, form: &Form, arguments: &[Form]) -> Resolved<()> {
        let is_variable = |binding: &Form| {
            binding.call().is_some_and(|(name, rest)| {
                let is_form = matches!(self.names.operator(&name), Some(Operator::Builtin(_)));
                let steps_itself = |step: &Form| {
                    step.list()
                        .unwrap_or_default()
                        .iter()
                        .any(|item| item.name().as_ref() == Some(&name))
                };
                let is_new = self.find_variable(&name).is_none()
                    && (self.names.operator(&name).is_none() || rest.iter().any(steps_itself));
                matches!(rest.len(), 1 | 2)
                    && !is_form
                    && (is_new || rest.get(1).is_some_and(steps_itself))
            })
        };
        match arguments {
            [variables, end, ..] if end.list().is_some() && variables.list().is_some_and(|list| {
                list.iter().all(|binding| binding.list().is_some()) && list.iter().any(is_variable)
            }) && form.call().is_some_and(|(head, _)| &*head.text == "do") => Err(self
                .names
                .error(variables, "`do` is a sequence here, and not a loop", "these look like a loop's variables")
                .help("write `(for (i from to) form…)`, or `(let loop ((name start)…) (if test result (loop step…)))`")),
            _ => Ok(()),
        }
    }
}
