; The first program.
(printstring "Hello, World!")
