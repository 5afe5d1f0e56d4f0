//! Hands libFuzzer's inputs to the target in `src/fuzzing` that `FUZZ_TARGET` names.

#![no_main]

use std::sync::LazyLock;

use faceplate::fuzzing::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).unwrap_or_else(|| {
        TARGETS.iter().for_each(|target| println!("{}", target.name));
        eprintln!("FUZZ_TARGET must be one of these");
        std::process::exit(2)
    })
});

fn plant_seeds() {
    let corpus = format!("{}/corpus/{}", env!("CARGO_MANIFEST_DIR"), TARGET.name);
    std::fs::create_dir_all(&corpus).unwrap();
    for (number, seed) in TARGET.seeds.iter().enumerate() {
        std::fs::write(format!("{corpus}/seed-{number}"), seed).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: plant_seeds(), |data: &[u8]| {
    (TARGET.run)(data);
});
