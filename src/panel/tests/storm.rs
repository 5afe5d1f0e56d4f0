//! Every fault at once, at random, with the rules checked between any two things that happen.

use super::*;

const FAULTS: [Fault; 5] = [
    Fault::Loss,
    Fault::Damage,
    Fault::Duplicate,
    Fault::Delay,
    Fault::Noise,
];

fn storm(setup: &Setup, seed: u64) {
    let (spec, label) = (setup.spec, format!("{}, seed {seed}", name(setup)));
    let mut rig = Rig::new(
        setup
            .clone()
            .with_probes(if spec.has_probes() { 3 } else { 0 }),
        seed,
    );
    let mut random = seed;
    let mut wanted = page(spec, &[]);
    let lease_until = Some(rig.now() + secs(10_000));
    for _ in 0..150 {
        let roll = next_random(&mut random);
        let _ = match roll % 16 {
            0 => rig.bench.apply(Control::Reboot),
            1 => rig.bench.apply(Control::Unplug {
                keep_power: roll & 16 == 0,
            }),
            2..=4 => rig.bench.apply(Control::Replug),
            5..=8 => rig.bench.apply(Control::Rate(
                FAULTS[(roll >> 8) as usize % 5],
                (roll >> 16 & 3) as f64 * 0.05,
            )),
            _ => {
                let fan = |shift: u32| {
                    (roll >> shift & 1 == 0).then(|| percent((roll >> shift) as u8 % 101))
                };
                let (fans, failsafe, watchdog) = ([8, 16, 24, 32].map(fan), secs(5), Some(255));
                let safety = Safety {
                    fans,
                    failsafe,
                    watchdog,
                    lease_until,
                    ..Safety::default()
                };
                wanted = Wanted {
                    safety,
                    temperatures: true,
                    ..random_page(spec, &mut random)
                };
                rig.want(wanted.clone());
                Ok(())
            }
        };
        let exposed = rig.wait_for(ms(next_random(&mut random) % 2000), |rig| {
            let module = rig.module();
            (0..4).any(|fan| {
                module.fan_power()[fan] < Percent::FULL && !module.failsafe().contains(fan)
            })
        });
        assert_eq!(exposed, None, "{label}");
    }
    rig.apply(Control::Replug);
    FAULTS
        .into_iter()
        .for_each(|fault| rig.apply(Control::Rate(fault, 0.0)));
    rig.run(secs(7));
    assert!(rig.shows(&wanted), "{label}: {:?}", rig.module().rows());
    if spec.has_fans() {
        assert_eq!(
            rig.module().fan_power(),
            wanted.safety.fans.map(|fan| fan.unwrap_or(Percent::FULL)),
            "{label}"
        );
    }
    assert_eq!(rig.finish(None, secs(2)), Ok(()), "{label}");
    let module = rig.module();
    assert_eq!(
        (module.fan_power(), module.watchdog()),
        ([Percent::FULL; 4], None),
        "{label}"
    );
    assert_eq!(
        (
            module.counters().flash_writes,
            module.counters().host_resets
        ),
        (0, 0),
        "{label}"
    );
}

#[test]
fn no_storm_leaves_a_fan_unguarded_or_the_screen_wrong() {
    for setup in packet_setups() {
        (0..10).for_each(|seed| storm(&setup, seed));
    }
    // These restart the module just where a sampled check is weakest.
    [187, 219, 249, 277]
        .into_iter()
        .for_each(|seed| storm(&Setup::new(&CFA635), seed));
}
