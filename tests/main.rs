//! End-to-end, snapshot and property tests, in one binary to keep linking short.

mod assembler;
mod c_hosts;
mod files;
mod fuzz;
mod golden_runner;
mod sandbox;
