//! `run` does exactly what `step` does, on random memory that rewrites itself.

use proptest::prelude::*;
use std::num::NonZeroU64;
use tiny_lemon_vm::devices::{Buffers, Peripherals, Timer};
use tiny_lemon_vm::{Machine, Revision, State, Stop};

pub fn states() -> impl Strategy<Value = State> {
    any::<([u8; 256], [u8; 256], [u8; 8])>().prop_map(|(ram, stack, registers)| State {
        ram,
        stack,
        registers,
    })
}

proptest! {
    #![proptest_config(crate::seeded(3000))]

    #[test]
    fn run_is_repeated_step(
        mut state in states(),
        blank in prop_oneof![Just(0..0), Just(0x50..0x7F), Just(0x00..0xFF)],
        revision in prop_oneof![Just(Revision::V1_0), Just(Revision::V1_1)],
        period in prop::option::weighted(0.3, 1..700_u64),
        limit in 0..3000_u64,
    ) {
        // Without jumps, a run is long and wraps around RAM.
        state.ram = state.ram.map(|byte| if blank.contains(&byte) { 0xD0 } else { byte });
        let mut machine = Machine::default();
        (machine.state, machine.revision) = (state, revision);
        let mut devices = Peripherals::default();
        devices.timer = period.and_then(NonZeroU64::new).map(Timer::new);
        let mut console = Buffers::new(&[7; 40]);

        let (mut twin, mut twin_devices, mut twin_console) =
            (machine.clone(), devices.clone(), console.clone());
        let stepped = (0..limit).find_map(|_| twin.step(&mut twin_devices.attach(&mut twin_console)));
        let stop = machine.run(&mut devices.attach(&mut console), limit);
        prop_assert_eq!(stop, stepped.unwrap_or(Stop::StepLimit));
        prop_assert_eq!((machine, console), (twin, twin_console));
    }
}
