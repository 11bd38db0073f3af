//! Tightening: passes over allocated code that use what the machine starts with, and share what is
//! repeated. Each says whether it changed anything, and `driver/passes.rs` has their order.

mod bias;
mod breaks;
mod copy_tails;
mod fall_through;
mod hoist;
mod initial;
mod outline;
mod sink;
mod skip_carries;
mod tails;

pub use bias::bias_tests;
pub use breaks::call_by_break;
pub use copy_tails::copy_tails;
pub use fall_through::share_addition;
pub use hoist::hoist;
pub use initial::start_with_constants;
pub use outline::outline;
pub use sink::sink;
pub use skip_carries::skip_carries;
pub use tails::merge_tails;
