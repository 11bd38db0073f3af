//! The devices that a run can ask for.

use std::fmt;
use std::num::NonZeroU64;
use std::str::FromStr;
use tiny_lemon_vm::devices::{Peripherals, Random, Screen, Timer};

const DEFAULT_PERIOD: NonZeroU64 = NonZeroU64::new(1000).unwrap();

/// Written `random`, `random=SEED`, `timer`, `timer=STEPS` or `screen`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeviceRequest {
    /// With no seed, every run differs.
    Random(Option<u64>),
    Timer(NonZeroU64),
    Screen,
}

impl DeviceRequest {
    pub(super) fn plug_into(self, devices: &mut Peripherals) {
        match self {
            Self::Random(seed) => {
                devices.random = Some(Random::new(seed.unwrap_or_else(|| fastrand::u64(..))))
            }
            Self::Timer(period) => devices.timer = Some(Timer::new(period)),
            Self::Screen => devices.screen = Some(Screen::default()),
        }
    }
}

impl fmt::Display for DeviceRequest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Random(None) => f.write_str("random"),
            Self::Random(Some(seed)) => write!(f, "random={seed}"),
            Self::Timer(period) => write!(f, "timer={period}"),
            Self::Screen => f.write_str("screen"),
        }
    }
}

impl FromStr for DeviceRequest {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value))) {
            ("random", None) => Ok(Self::Random(None)),
            ("random", Some(seed)) => seed
                .parse()
                .map(|seed| Self::Random(Some(seed)))
                .or(Err("a seed is a whole number")),
            ("timer", None) => Ok(Self::Timer(DEFAULT_PERIOD)),
            ("timer", Some(steps)) => {
                steps.parse().map(Self::Timer).or(Err("a period is 1 step or more"))
            }
            ("screen", None) => Ok(Self::Screen),
            _ => Err("the devices are random[=SEED], timer[=STEPS] and screen"),
        }
    }
}
