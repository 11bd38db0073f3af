//! The tiny-lemon machine.
