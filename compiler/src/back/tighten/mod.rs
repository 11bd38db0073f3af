//! Tightening: passes over allocated code that use what the machine starts with, and share what is
//! repeated. Each says whether it changed anything, and `driver/passes.rs` has their order.

mod bias;
mod breaks;
mod fall_through;
mod hoist;
mod initial;
mod outline;
mod sink;
mod tails;

pub use bias::bias_tests;
pub use breaks::call_by_break;
pub use fall_through::share_addition;
pub use hoist::hoist;
pub use initial::start_with_constants;
pub use outline::outline;
pub use sink::sink;
pub use tails::merge_tails;
