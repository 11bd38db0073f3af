//! End-to-end, snapshot and property tests, in one binary to keep linking short.
mod c_hosts;
