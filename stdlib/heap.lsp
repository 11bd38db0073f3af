; The heap.
