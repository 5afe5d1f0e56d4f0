//! The ARM packages, whose binaries run under qemu-user.

use super::{
    OLDEST_GLIBC, control_field, deb, drive_a_module, files_in, other_package, run_lintian, unpack,
};

fn check(architecture: &str, qemu: &[&str]) {
    let package = other_package(&format!("{architecture}.deb"));
    assert_eq!(control_field(&package, "Architecture"), architecture);
    let depends = control_field(&package, "Depends");
    assert!(
        depends.starts_with(&format!("libc6 (>= {OLDEST_GLIBC}),")),
        "{depends}"
    );
    let root = unpack(&package);
    assert_eq!(files_in(root.path()), files_in(unpack(&deb()).path()));
    drive_a_module(root.path(), qemu);
    run_lintian(&package);
}

#[test]
#[ignore = "needs the packages, qemu-user and lintian"]
fn the_arm64_package_is_complete_and_drives_a_module() {
    check(
        "arm64",
        &["/usr/bin/qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"],
    );
}

#[test]
#[ignore = "needs the packages, qemu-user and lintian"]
fn the_armhf_package_is_complete_and_drives_a_module() {
    check(
        "armhf",
        &["/usr/bin/qemu-arm", "-L", "/usr/arm-linux-gnueabihf"],
    );
}
