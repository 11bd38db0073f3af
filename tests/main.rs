//! End-to-end, snapshot and property tests, in one binary to keep linking short.

mod assembler;
mod c_hosts;
mod files;
mod golden_runner;
mod sandbox;
