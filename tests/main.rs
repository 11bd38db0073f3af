//! End-to-end, snapshot and property tests, in one binary to keep linking short.

mod accumulator;
mod advice;
mod arithmetic;
mod assembler;
mod assembler_language;
mod assumptions;
mod banked;
mod c_hosts;
mod cells;
mod command_line;
mod course;
mod debugger;
mod files;
mod fuzz;
mod golden_runner;
mod language_server;
mod layers;
mod machine_forms;
#[cfg(unix)]
mod manual;
mod mycpu_binary;
mod optimiser;
mod repl;
mod running;
mod sandbox;
mod serve;
mod sizes;
mod speed;
mod stack_faults;
mod stack_machines;
mod stages;
#[cfg(target_os = "linux")]
mod terminal;
mod warnings;
