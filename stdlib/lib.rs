//! The sources that `tlc` embeds at build time.
