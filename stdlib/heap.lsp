; The allocator, and Cheney's copying collector.
;
; An address is an index into %heap. Quoted data comes first and never moves. The rest is two halves:
; objects are made in one until it is full, and then those still in use are copied to the other.
; So garbage costs nothing, cycles included, and nothing here recurses on the data.
;
; Every object is a run of slots, each a tag and four bytes of payload, low byte first.
;
;   box       value
;   pair      car, cdr
;   vector    length, item…
;   closure   count and code (two bytes each), captured variable…
;
; A heap with no collector has only %allocate, and its fields are as narrow as their types allow.

; The compiler sizes these arrays.
(defconst %heap (makestring 0))
(defconst %roots (makestring 0))

; It replaces these by constants.
(defvar %data-end 0)
(defvar %room 0)          ; the bytes of a half that may be filled before a collection
(defvar %half 0)          ; the same, and enough for one more object of a fixed size
(defvar %root-room 0)
(defvar %address-mask 0)
(defvar %may-run-out 0)   ; there is no collector, and no proof that the heap is enough
(defvar %has-handler 0)
(defvar %is-stressed 0)   ; the fuzzer wants a collection before every allocation

; It gives these their first values.
(defvar %space 0 u24)     ; the start of the half in use
(defvar %free 0)
(defvar %limit 0 u24)

(defvar %root-top 0 u24)
(defvar %is-masked 0)     ; whether the program itself has masked interrupts

; The tags of addresses, and the one that an object leaves behind when it moves.
(defconst %closure-tag 5)
(defconst %vector-tag 6)
(defconst %pair-tag 7)
(defconst %box-tag 8)
(defconst %moved-tag 9)
(defconst %slot 5)

(defun %allocate (size)
  (let ((object %free))
    (when %may-run-out
      (when (> object (- (+ %data-end %room) size)) (%out-of-memory)))
    (set! %free (bit-and (+ object size) %address-mask))
    object))

(defun %is-full () (if %is-stressed 1 (>= %free %limit)))
(defun %lacks (size) (> (+ %free size) %limit))

(defun %install (data)
  (dotimes (i %data-end) (setchar %heap i (getchar data i))))

; The address in the slot or the root at `at`.
(defmacro %address-in (array at)
  `(bit-or (getchar (+ ,array 1) ,at) (shl (getchar (+ ,array 2) ,at) 8) (shl (getchar (+ ,array 3) ,at) 16)))

(defmacro %set-address-in (array at address)
  `(let ((address ,address))
     (setchar (+ ,array 1) ,at (u8 address))
     (setchar (+ ,array 2) ,at (u8 (shr address 8)))
     (setchar (+ ,array 3) ,at (u8 (shr address 16)))))

; The shadow stack: the addresses that unfinished calls still need, four bytes each.
(defun %push-root (tag address)
  (let ((top %root-top))
    (when (>= top %root-room) (%stack-overflow))
    (setchar %roots top tag)
    (%set-address-in %roots top address)
    (set! %root-top (+ top 4))))

(defun %pop-root ()
  (let ((top (set! %root-top (- %root-top 4))))
    (%address-in %roots top)))

(defun %slots-of (tag object)
  (cond ((= tag %pair-tag) 2)
        ((= tag %box-tag) 1)
        ((= tag %vector-tag) (+ 1 (%address-in %heap object)))
        (else (+ 1 (u16 (%address-in %heap object))))))

; An object's new address. The first call copies it, and leaves that address for later ones.
(defun %forward (tag object)
  (cond ((< object %data-end) object)
        ((= (getchar %heap object) %moved-tag) (%address-in %heap object))
        (else
         (let* ((copy %free) (to copy u24) (from object u24)
                (end (+ copy (* %slot (%slots-of tag object))) u24))
           (while (!= to end)
             (setchar %heap to (getchar %heap from))
             (set! to (+ to 1))
             (set! from (+ from 1)))
           (set! %free end)
           (setchar %heap object %moved-tag)
           (%set-address-in %heap object copy)
           copy))))

(defun %trace-slot (slot)
  (let ((tag (getchar %heap slot)))
    (when (>= tag %closure-tag)
      (%set-address-in %heap slot (%forward tag (%address-in %heap slot))))))

; The compiler writes this one: it forwards each global that may hold an address.
(defun %trace-globals () 0)

(defun %trace-roots ()
  (%trace-globals)
  (for (slot 1 %data-end %slot)
    (%trace-slot slot))
  (for (root 0 %root-top 4)
    (%set-address-in %roots root (%forward (getchar %roots root) (%address-in %roots root)))))

; Collects, and then has `size` bytes free. The copies themselves are the queue of what is still to
; be traced. A handler may read the heap, so it has to wait.
(defun %collect (size)
  (when %has-handler (mask-interrupts))
  (set! %space (if (= %space %data-end) (+ %data-end %half) %data-end))
  (set! %free %space)
  (set! %limit (+ %space %room))
  (%trace-roots)
  (let ((slot %space u24))
    (while (!= slot %free)
      (%trace-slot slot)
      (set! slot (+ slot %slot))))
  ; With less than a 64th free, the program would do little but collect.
  (when (%lacks (+ size (shr %room 6) 1)) (%out-of-memory))
  (when %has-handler (unless %is-masked (unmask-interrupts))))
